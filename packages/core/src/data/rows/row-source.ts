import { borrow, giveBack } from '../../math/linalg/buffers.js';
import { dense, type Dense } from '../../math/linalg/dense.js';
import { copyNumbers } from '../../math/linalg/vector.js';
import type { Series } from '../series/contracts.js';
import { ArraySeries } from '../series/series.js';

/** Consecutive rows of a site's table, one column a row of `values`. The reader may overwrite it, and the next block does. */
export interface Block {
  start: number;
  values: Dense;
}

/** A site's numbers, which need not be in memory. */
export interface RowSource {
  readonly rows: number;
  /** Rows of the site's table that were left out for gaps, where the coordinator has not been told. */
  readonly omitted?: number;
  readonly features: readonly Series[];
  /** None, one or several. A class is its index. Only a private job's may have gaps. */
  readonly responses: readonly Series[];
  /** What each row counts for in the sums of a `RowBlock`; 1 by default. */
  readonly weights?: Series;
}

/** A block of all features should stay in the cache, and be long enough to pay for each column's read from a disk. */
export const BLOCK = { cells: 2 ** 19, leastRows: 256, mostRows: 4096 };

export function memorySource(
  rows: number,
  features: readonly Float64Array[],
  responses: readonly Float64Array[],
): RowSource {
  const held = (values: Float64Array): Series => new ArraySeries(values);
  return { rows, features: features.map(held), responses: responses.map(held) };
}

export function seriesAt<T>(all: readonly T[], columns: readonly number[]): T[] {
  if (columns.some((column) => column >= all.length)) throw new Error('No such column in this job.');
  return columns.map((column) => all[column]);
}

export function blockRows({ features }: RowSource): number {
  let rows = BLOCK.mostRows;
  while (rows > BLOCK.leastRows && rows * features.length > BLOCK.cells) rows /= 2;
  return rows;
}

/** As {@link blocksOf}, for a site whose rows are all in this one block. Neighbouring columns are copied together. */
export function* blocksFrom({ rows, cols, data }: Dense, columns: readonly number[]): Iterable<Block> {
  const buffer = borrow(columns.length * cols);
  try {
    for (let j = 0, end = 1; j < columns.length; j = end++) {
      while (end < columns.length && columns[end] === columns[end - 1] + 1) end++;
      if (columns[end - 1] >= rows) throw new Error('No such column in this job.');
      copyNumbers(data, columns[j] * cols, (end - j) * cols, buffer, j * cols);
    }
    yield { start: 0, values: dense(columns.length, cols, buffer.subarray(0, columns.length * cols)) };
  } finally {
    giveBack(buffer);
  }
}

/** Blocks end at the same rows, whatever the columns. */
export function* blocksOf(source: RowSource, columns: readonly number[]): Iterable<Block> {
  const { rows, features } = source;
  const series = seriesAt(features, columns);
  series.at(0)?.warehouse?.prefetch(series);
  const most = blockRows(source);
  const buffer = borrow(series.length * Math.min(most, rows));
  try {
    for (let start = 0; start < rows; start += most) {
      const count = Math.min(most, rows - start);
      for (let j = 0; j < series.length; j++) series[j].read(start, count, buffer, j * count);
      yield { start, values: dense(series.length, count, buffer.subarray(0, series.length * count)) };
    }
  } finally {
    giveBack(buffer);
  }
}
