import { InputError } from '../errors.js';
import type { Column } from './column.js';
import { commonSpellings, formKey, nameFinder, nameKey } from './names.js';
import { PLAIN_NUMBER } from './numbers.js';
import type { Table } from './table.js';
import { LIKELY_GAPS, TRUTHS, type Truth } from './words.js';

/** What a NaN or an infinity is. For a private fit it is a gap, and no number is too large. */
export type NonFinite = 'error' | 'gap';

/** @throws {@link InputError} at a NaN or an infinity, unless these are gaps. */
export function readColumn(table: Table, name: string, nonFinite: NonFinite = 'error'): Column {
  const column = table.column(name);
  for (const [row, what] of nonFinite === 'error' ? column.nonFinite : []) {
    const remedy = what === 'NaN' ? 'Use null for a missing value' : 'Correct it, or mark it missing';
    throw new InputError('bad-data', `${table.locate(row)}: the value of "${name}" is ${what}. ${remedy}.`);
  }
  return column;
}

export interface Truths {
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
  return numbers.every((value) => Number.isNaN(value) || value === 0 || value === 1)
    ? truthsAmong(new Set(words.values()))
    : undefined;
}

/** Whether it has no cell but gaps and words such as "none". */
export function isEmpty({ present, words }: Column): boolean {
  return present === words.size && [...words.values()].every((word) => LIKELY_GAPS.has(word.toLowerCase()));
}

/** Why a column cannot be read as numbers, if it cannot. True and false count as 1 and 0. */
export function numberFault(table: Table, name: string, column: Column): string | undefined {
  const { fault, words } = column;
  if (fault) return `${fault.place}, column "${name}": ${fault.cause}.`;
  if (words.size === 0 || isEmpty(column) || truthsIn(column)?.doubtful === false) return undefined;
  const [row] = words.keys();
  const remedy =
    words.size === 1 && row === 0
      ? ' If the line holds units, give --skip-lines; if it is the header, --header-line.'
      : '';
  return (
    `${table.locate(row)}: "${name}" holds numbers, but this cell is text. ` +
    `Correct the cell, declare its text missing with --na, exclude the column, or declare it categorical.${remedy}`
  );
}

/** The caller must not change them. @throws {@link InputError} at a word, or at a number that is ambiguous. */
export function numbersOf(table: Table, name: string, column = readColumn(table, name)): Float64Array {
  const { numbers, words } = column;
  const fault = numberFault(table, name, column);
  if (fault) throw new InputError('bad-data', fault);
  if (words.size === 0) return numbers;
  return numbers.map((value, row) => (words.has(row) ? truthOf(words.get(row) ?? '') : value));
}

/** Each row's label as it is spelt, or undefined at a gap. `1.0` and `1` are the same label. */
export function levelsOf({ numbers, words }: Column): (string | undefined)[] {
  return Array.from(
    numbers,
    (value, row) => words.get(row) ?? (Number.isNaN(value) ? undefined : String(value)),
  );
}

export function countLabels(column: Column): Map<string, number> {
  const counts = new Map<string, number>();
  for (const label of levelsOf(column))
    if (label !== undefined) counts.set(label, (counts.get(label) ?? 0) + 1);
  return counts;
}

/** Equal for labels that these tables take for one level. */
export function levelKey(tables: readonly Table[]): (label: string) => string {
  const keyOf = tables.some(({ style }) => style.matchCase) ? formKey : nameKey;
  return (label) => (PLAIN_NUMBER.test(label) ? String(Number(label)) : keyOf(label));
}

/** Each row's level, with each level spelt in one way. */
export function spelledLevels(table: Table, name: string): (string | undefined)[] {
  const [column, keyOf] = [readColumn(table, name), levelKey([table])];
  const counts = countLabels(column);
  const find = nameFinder(commonSpellings([counts], keyOf), keyOf);
  const spelt = new Map([...counts.keys()].map((label) => [label, find(label)]));
  return levelsOf(column).map((label) => spelt.get(label as string));
}

export function isGap({ numbers, words }: Column, row: number): boolean {
  return Number.isNaN(numbers[row]) && !words.has(row);
}

/** Numbers by value, then words by code unit and whatever their case: the same order in every locale. */
/** All rows, if no column is named. */
export function rowsWithValue(table: Table, name: string | null): Table {
  if (name === null) return table;
  const column = readColumn(table, name);
  return table.filter((row) => !isGap(column, row));
}

export function compareLevels(a: string, b: string): number {
  const [x, y] = [a, b].map((level) => (PLAIN_NUMBER.test(level) ? Number(level) : Infinity));
  const [first, second] = nameKey(a) === nameKey(b) ? [a, b] : [nameKey(a), nameKey(b)];
  return x !== y ? x - y : Number(first > second) - Number(first < second);
}
