import { InputError } from '../base/errors.js';
import { byCode, codeOf, MIN_NUMBER, RecodedSeries, type Column } from './column.js';
import { commonSpellings, formKey, nameFinder, nameKey } from './names.js';
import { PLAIN_NUMBER } from './numbers.js';
import { someValues, valueCounts } from './series/aggregates.js';
import type { Series } from './series/contracts.js';
import { whole } from './series/series.js';
import type { Table } from './table.js';
import { LIKELY_GAPS, TRUTHS, type Truth } from './words.js';

/** What a NaN or an infinity is. For a private fit it is a gap, and no number is too large. */
export type NonFinite = 'error' | 'gap';

/** @throws {@link InputError} at a NaN or an infinity, unless these are gaps. */
export function readColumn(table: Table, name: string, nonFinite: NonFinite = 'error'): Column {
  const column = table.column(name);
  for (const { row, text: what } of nonFinite === 'error' ? column.nonFinite : []) {
    const remedy = what === 'NaN' ? 'Use null for a missing value' : 'Correct it, or mark it missing';
    throw new InputError('bad-data', `${table.locate(row)}: the value of "${name}" is ${what}. ${remedy}.`);
  }
  return column;
}

interface Truths {
  /** That of the words; none if all are 0 and 1. */
  family?: Truth['family'];
  /** A single letter without its opposite, such as F at a women's hospital, may mean something else. */
  doubtful: boolean;
}

/** Says whether these labels all mean true or false. */
export function truthsAmong(labels: Iterable<string>): Truths | undefined {
  const words = new Map<string, Truth>();
  for (const label of labels) {
    if (label === '0' || label === '1') continue;
    const truth = TRUTHS.get(nameKey(label));
    if (!truth) return undefined;
    words.set(nameKey(label), truth);
  }
  const families = new Set([...words.values()].map(({ family }) => family));
  const letters = [...words.keys()].filter((word) => word.length === 1).length;
  if (families.size > 1 && letters > 0) return undefined;
  return {
    family: families.has('answer') ? 'answer' : [...families][0],
    doubtful: words.size === 1 && letters === 1,
  };
}

/** 0 or 1, for a label of which {@link truthsAmong} approves. */
export function truthOf(label: string): number {
  return TRUTHS.get(nameKey(label))?.value ?? Number(label);
}

export function truthsIn({ numbers, words }: Column): Truths | undefined {
  const truths = truthsAmong(words.map(({ text }) => text));
  return truths && someValues(numbers, 1, [0, 1]).length === 0 ? truths : undefined;
}

/** Whether it has no cell but gaps and words such as "none". */
export function isEmpty({ present, wordCount, words }: Column): boolean {
  return present === wordCount && words.every(({ text }) => LIKELY_GAPS.has(text.toLowerCase()));
}

/** Why a column cannot be read as numbers, if it cannot. True and false count as 1 and 0. */
export function numberFault(table: Table, name: string, column: Column): string | undefined {
  const { fault, words, wordCount } = column;
  if (fault) return `${fault.place}, column "${name}": ${fault.cause}.`;
  if (wordCount === 0 || isEmpty(column) || truthsIn(column)?.doubtful === false) return undefined;
  const [{ row }] = words;
  const remedy =
    wordCount === 1 && row === 0
      ? ' If the line holds units, give --skip-lines; if it is the header, --header-line.'
      : '';
  return (
    `${table.locate(row)}: "${name}" holds numbers, but this cell is text. ` +
    `Correct the cell, declare its text missing with --na, exclude the column, or declare it categorical.${remedy}`
  );
}

/** @throws {@link InputError} at a word, or at a number that is ambiguous. */
export function numberSeries(table: Table, name: string, column = readColumn(table, name)): Series {
  const fault = numberFault(table, name, column);
  if (fault) throw new InputError('bad-data', fault);
  if (column.wordCount === 0) return column.numbers;
  return new RecodedSeries(
    column.slots,
    byCode(column.words, ({ text }) => truthOf(text)),
  );
}

/** All at once. The caller must not change them. */
export function numbersOf(table: Table, name: string, column = readColumn(table, name)): Float64Array {
  return whole(numberSeries(table, name, column));
}

/** Each row's label as it is spelt, or undefined at a gap. `1.0` and `1` are the same label. */
export function levelsOf({ slots, words }: Column): (string | undefined)[] {
  const texts = new Map(words.map(({ code, text }) => [code, text]));
  return Array.from(whole(slots), (slot) =>
    slot < MIN_NUMBER ? texts.get(codeOf(slot)) : Number.isNaN(slot) ? undefined : String(slot),
  );
}

/** The count may stop once more than `most` different numbers are found. */
export function countLabels(
  { numbers, words, wordCount, present }: Column,
  most?: number,
): Map<string, number> {
  const counts = new Map<string, number>();
  for (const { text, count } of words) counts.set(text, (counts.get(text) ?? 0) + count);
  for (const [value, count] of present > wordCount ? valueCounts(numbers, most) : [])
    counts.set(String(value), count);
  return counts;
}

/** @throws {@link InputError} if the column has too many different words for all to have been kept. */
export function labelledColumn(table: Table, name: string, nonFinite?: NonFinite): Column {
  const column = readColumn(table, name, nonFinite);
  if (!column.words.some(({ others }) => others)) return column;
  throw tooManyLevels(table, name);
}

export function tooManyLevels(table: Table, name: string): InputError {
  return new InputError(
    'too-large',
    `"${name}" in ${table.name} has too many different values to be read as levels.`,
  );
}

/** Equal for labels that these tables take for one level. */
export function levelKey(tables: readonly Table[]): (label: string) => string {
  const keyOf = tables.some(({ style }) => style.matchCase) ? formKey : nameKey;
  return (label) => (PLAIN_NUMBER.test(label) ? String(Number(label)) : keyOf(label));
}

/** Each row's level, with each level spelt in one way. */
export function spelledLevels(table: Table, name: string): (string | undefined)[] {
  const [column, keyOf] = [labelledColumn(table, name), levelKey([table])];
  const counts = countLabels(column);
  const find = nameFinder(commonSpellings([counts], keyOf), keyOf);
  const spelt = new Map([...counts.keys()].map((label) => [label, find(label)]));
  return levelsOf(column).map((label) => spelt.get(label as string));
}

/** All rows, if no column is named. */
export function rowsWithValue(table: Table, name: string | null): Table {
  if (name === null) return table;
  readColumn(table, name);
  return table.complete([name]);
}

/** Numbers by value, then words by code unit and whatever their case: the same order in every locale. */
export function compareLevels(a: string, b: string): number {
  const [x, y] = [a, b].map((level) => (PLAIN_NUMBER.test(level) ? Number(level) : Infinity));
  const [first, second] = nameKey(a) === nameKey(b) ? [a, b] : [nameKey(a), nameKey(b)];
  return x !== y ? x - y : Number(first > second) - Number(first < second);
}
