/** Words with a fixed meaning. All are in lower case. */
import { nameKey } from './names.js';

export const GAPS: ReadonlySet<string> = new Set([
  '',
  '?',
  '.',
  'na',
  'n/a',
  'n.a.',
  '#n/a',
  '#nv',
  '#na',
  '<na>',
  'nan',
  '-nan',
  'nat',
  'null',
  '(null)',
  '#null!',
  '\\n',
]);

/** Gaps among numbers. Among other words they may well be levels. */
export const LIKELY_GAPS: ReadonlySet<string> = new Set([
  '-',
  '--',
  '---',
  '–',
  '—',
  '..',
  'none',
  'nil',
  'missing',
]);

export function isLikelyGap(word: string, { notNa = [] }: { notNa?: readonly string[] }): boolean {
  return LIKELY_GAPS.has(word.toLowerCase()) && !notNa.some((kept) => nameKey(kept) === nameKey(word));
}

const LOGICAL = [
  ['false', 'true'],
  ['f', 't'],
  ['falsch', 'wahr'],
  ['faux', 'vrai'],
  ['falso', 'verdadero'],
];
const ANSWERS = [
  ['no', 'yes'],
  ['n', 'y'],
];

export interface Truth {
  value: 0 | 1;
  /** Answers stay a category where most sites write them, and logical words become 0 and 1. */
  family: 'logical' | 'answer';
}

export const TRUTHS: ReadonlyMap<string, Truth> = new Map(
  (
    [
      ['logical', LOGICAL],
      ['answer', ANSWERS],
    ] as const
  ).flatMap(([family, pairs]) =>
    pairs.flatMap(([no, yes]): [string, Truth][] => [
      [no, { value: 0, family }],
      [yes, { value: 1, family }],
    ]),
  ),
);

const MONTH = String.raw`(?:jan|ene|f[eé][bv]|m[aä]r|a[pvb]r|ma[yi]|ju[nli]|aug|ago|aoû|sep|o[ck]t|nov|d[eéi][cz])\p{L}{0,6}\.?`;
const TIME = String.raw`\d{1,2}(?::\d{2}(?::\d{2}(?:[.,]\d+)?)?|\.\d{2}\.\d{2}\.\d{3,9})(?: ?[ap]m)?(?: ?(?:z|[a-z]{3,4}|[+-]\d{2}(?::?\d{2})?))?`;
const DAY = '(?:[0-2]?\\d|3[01])';
const YEAR = String.raw`(?:\d{4}|\d{2})`;
const DAYS = [
  String.raw`\d{4}([-/.])[01]?\d\1${DAY}`,
  String.raw`${DAY}([-/.])${DAY}\2${YEAR}`,
  String.raw`(?:19|20)\d{2}[-/](?:0[1-9]|1[0-2])`,
  String.raw`${DAY}\.?[- /]?${MONTH}[- /]?${YEAR}`,
  String.raw`(?:0?[1-9]|1[0-2])[-/](?:19|20)\d{2}`,
  String.raw`${DAY}[- ]${MONTH}`,
  String.raw`${MONTH}[- ](?:${DAY},? )?${YEAR}`,
  String.raw`\d{4}年\d{1,2}月\d{1,2}日`,
];
const DATE = new RegExp(`^(?:(?:${DAYS.join('|')})(?:(?:t|,? |[:-])${TIME})?|${TIME})$`, 'iu');

/** A date or a time of day. Its order of day and month does not matter, since it is never used. */
export function isDate(word: string): boolean {
  return word.length <= 48 && DATE.test(word);
}

const COMPACT = /^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])[0-5]\d([0-5]\d)?)?$/;
const DAY_MS = 86_400_000;

/** As 20240131, with or without the time; as 01.2024; or as the milliseconds of a midnight since 1970. */
export function isNumericDate(value: number): boolean {
  if (Number.isInteger(value))
    return COMPACT.test(String(value)) || (value !== 0 && value % DAY_MS === 0 && Math.abs(value) < 4e12);
  return /^([1-9]|1[0-2])\.(19[5-9]|20[0-4])\d?$/.test(String(value));
}

/** ISO 8601, without the time at midnight. An invalid date is a gap. */
export function dateText(date: Date): string {
  return (date.toJSON() ?? '').replace('T00:00:00.000Z', '');
}
