import { InputError } from '../errors.js';
import type { Cell, Table } from './table.js';

const GAPS = new Set(['', '?', 'na', 'n/a', '#n/a', 'nan', 'null']);
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const INFINITY = /^[+-]?inf(inity)?$/i;

/** A number, a trimmed word, or undefined for a gap. */
function readCell(cell: Cell): number | string | undefined {
  if (typeof cell === 'number') return cell;
  if (typeof cell === 'boolean' || typeof cell === 'bigint') return Number(cell);
  if (cell === null || cell === undefined) return undefined;
  const text = String(cell).trim();
  if (NUMBER.test(text)) return Number(text);
  if (INFINITY.test(text)) return Infinity;
  return GAPS.has(text.toLowerCase()) ? undefined : text;
}

export interface Column {
  /** NaN at gaps and words. */
  numbers: Float64Array;
  /** By row. */
  words: Map<number, string>;
  /** Cells that are not gaps. */
  present: number;
}

/** What a NaN or an infinity is. For a private fit it is a gap, and no number is too large. */
export type NonFinite = 'error' | 'gap';

/** @throws {@link InputError} at a NaN or an infinity, unless these are gaps. */
export function readColumn(table: Table, name: string, nonFinite: NonFinite = 'error'): Column {
  const cells = table.cells(name);
  const column: Column = { numbers: new Float64Array(cells.length).fill(NaN), words: new Map(), present: 0 };
  for (let row = 0; row < cells.length; row++) {
    const value = readCell(cells[row]);
    if (value === undefined || (nonFinite === 'gap' && typeof value === 'number' && !Number.isFinite(value)))
      continue;
    column.present++;
    if (typeof value === 'string') column.words.set(row, value);
    else if (Number.isFinite(value)) column.numbers[row] = value;
    else {
      const remedy = Number.isNaN(value)
        ? 'NaN. Use null for a missing value'
        : 'infinite. Correct it, or mark it missing';
      throw new InputError('bad-data', `${table.locate(row)}: the value of "${name}" is ${remedy}.`);
    }
  }
  return column;
}

/** @throws {@link InputError} at a word. */
export function numbersOf(
  table: Table,
  name: string,
  { numbers, words } = readColumn(table, name),
): Float64Array {
  for (const row of words.keys()) {
    throw new InputError(
      'bad-data',
      `${table.locate(row)}: "${name}" holds numbers, but this cell is text. ` +
        'Correct the cell, exclude the column, or declare it categorical.',
    );
  }
  return numbers;
}

/** Each row's level, or undefined at a gap. `1.0` and `1` are the same level. */
export function levelsOf({ numbers, words }: Column): (string | undefined)[] {
  return Array.from(
    numbers,
    (value, row) => words.get(row) ?? (Number.isNaN(value) ? undefined : String(value)),
  );
}

export function isGap({ numbers, words }: Column, row: number): boolean {
  return Number.isNaN(numbers[row]) && !words.has(row);
}

/** Numbers by value, then words by code unit: the same order in every locale. */
export function compareLevels(a: string, b: string): number {
  const [x, y] = [a, b].map((level) => (NUMBER.test(level) ? Number(level) : Infinity));
  return x !== y ? x - y : Number(a > b) - Number(a < b);
}
