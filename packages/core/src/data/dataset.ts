import type { AbstractMatrix } from 'ml-matrix';
import { counted, InputError } from '../base/errors.js';
import { range } from '../base/lists.js';
import type { Cell } from './column.js';
import { marksOfCells, parseColumn } from './settle.js';
import { Table, type Cells, type ColumnReader } from './table.js';

/** Rows of features. */
export type Rows = readonly ArrayLike<Cell>[] | AbstractMatrix;

/** A site's data as arrays. */
export interface ArrayData {
  x: Rows;
  /** The response: numbers, or text for classes. Several responses come as rows, and are named y1, y2, ... */
  y?: ArrayLike<Cell> | Rows;
  /** Names for the columns of x; x1, x2, ... by default. */
  columns?: readonly string[];
  /** The site's name. */
  name?: string;
}

export type Dataset = Table | ArrayData;

function isMatrix(value: unknown): value is AbstractMatrix {
  return typeof (value as Partial<AbstractMatrix> | undefined)?.to2DArray === 'function';
}

function isArrayLike(value: unknown): value is ArrayLike<Cell> {
  return Array.isArray(value) || ArrayBuffer.isView(value);
}

/** A column of rows, which is copied out only when it is read, so that a table of numbers is not held twice. */
function columnOf(rows: readonly ArrayLike<Cell>[], j: number): ColumnReader {
  const cells = (): Cell[] => rows.map((row) => row[j]);
  return {
    length: rows.length,
    cells,
    read: (around) => parseColumn(cells(), around),
    marks: (rules) => marksOfCells(cells(), rules),
  };
}

/** A vector, or a matrix of one row or one column, is a single response. */
function responseColumns(y: unknown): ArrayLike<Cell>[] | undefined {
  if (isMatrix(y)) return y.isVector() ? [y.to1DArray()] : y.transpose().to2DArray();
  if (!isArrayLike(y)) return undefined;
  if (!isArrayLike(y[0])) return [y];
  const rows = Array.from<unknown>(y);
  const { length } = y[0];
  if (!rows.every((row): row is ArrayLike<Cell> => isArrayLike(row) && row.length === length))
    return undefined;
  return range(length).map((j) => rows.map((row) => row[j]));
}

/** What the columns of y are called unless the user names them. */
export function responseNames(data: Dataset): string[] {
  if (data instanceof Table || data?.y === undefined) return [];
  const count = responseColumns(data.y)?.length ?? 1;
  return count === 1 ? ['y'] : range(count).map((j) => `y${j + 1}`);
}

/** The table of a data set, in which the columns of y take the names in `response`. */
export function toTable(
  data: Dataset,
  fallbackName: string,
  response: string | readonly string[] | undefined,
  na: readonly (string | number)[] = [],
): Table {
  if (data instanceof Table) return data.current(na);
  const name = data?.name ?? fallbackName;
  const refuse = (cause: string): InputError => new InputError('bad-data', `In ${name}, ${cause}.`);
  const x: unknown = isMatrix(data?.x) ? data.x.to2DArray() : data?.x;
  if (!Array.isArray(x) || !x.every(isArrayLike)) {
    throw refuse('expected a Table, or { x, y } where x is an array of rows or a Matrix');
  }
  const names = data.columns ?? range(x[0]?.length ?? 0).map((j) => `x${j + 1}`);
  const ragged = x.findIndex((row) => row.length !== names.length);
  if (ragged >= 0)
    throw refuse(`row ${ragged + 1} of x has ${x[ragged].length} values for ${names.length} columns`);
  const columns = names.map((column, j): [string, Cells] => [column, columnOf(x, j)]);
  if (data.y !== undefined && response !== undefined) {
    const [y, called] = [responseColumns(data.y), [response].flat()];
    if (!y) throw refuse('y must be an array, rows of equal length or a Matrix');
    if (y.length !== called.length)
      throw refuse(`y has ${counted(y.length, 'column')} for ${counted(called.length, 'response')}`);
    if (y[0].length !== x.length)
      throw refuse(`x has ${x.length} rows but y has ${y[0].length} values. They must match`);
    columns.push(...y.map((values, j): [string, Cells] => [called[j], values]));
  }
  return new Table(name, columns, { style: { na: na.map(String) } });
}
