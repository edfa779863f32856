import type { AbstractMatrix } from 'ml-matrix';
import { InputError } from '../errors.js';
import { range } from '../linalg/vector.js';
import { marksOfCells, parseColumn } from './settle.js';
import { Table, type Cell, type Cells, type ColumnReader } from './table.js';

/** Rows of features. */
export type Rows = readonly ArrayLike<Cell>[] | AbstractMatrix;

/** A site's data as arrays. */
export interface ArrayData {
  x: Rows;
  /** The response: numbers, or text for classes. */
  y?: ArrayLike<Cell> | AbstractMatrix;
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

/** The table of a data set, in which y becomes the column `response`. */
export function toTable(
  data: Dataset,
  fallbackName: string,
  response: string | undefined,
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
    const y = isMatrix(data.y) ? data.y.to1DArray() : data.y;
    if (!isArrayLike(y)) throw refuse('y must be an array or a Matrix');
    if (y.length !== x.length)
      throw refuse(`x has ${x.length} rows but y has ${y.length} values. They must match`);
    columns.push([response, y]);
  }
  return new Table(name, columns, { style: { na: na.map(String) } });
}
