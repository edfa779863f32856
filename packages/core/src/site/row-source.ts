import { dense, type Dense } from '../linalg/dense.js';
import { clamp } from '../linalg/vector.js';
import { ArraySeries, type Series } from '../series/series.js';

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
}

/** A block of all features should fit the second cache, and still be long enough to pay for each column's read. */
const BLOCK = { cells: 2 ** 17, leastRows: 256, mostRows: 1024 };

/** Buffers that no pass is using. */
const spare: Float64Array[] = [];
const MOST_SPARE = 2;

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

/** Blocks end at the same rows, whatever the columns. */
export function* blocksOf({ rows, features }: RowSource, columns: readonly number[]): Iterable<Block> {
  const series = seriesAt(features, columns);
  series.at(0)?.warehouse?.prefetch(series);
  const most = clamp(
    2 ** Math.floor(Math.log2(BLOCK.cells / features.length)),
    BLOCK.leastRows,
    BLOCK.mostRows,
  );
  const [size, kept] = [series.length * Math.min(most, rows), spare.pop()];
  const buffer = kept && kept.length >= size ? kept : new Float64Array(size);
  try {
    for (let start = 0; start < rows; start += most) {
      const count = Math.min(most, rows - start);
      for (let j = 0; j < series.length; j++) series[j].read(start, count, buffer, j * count);
      yield { start, values: dense(series.length, count, buffer.subarray(0, series.length * count)) };
    }
  } finally {
    if (spare.length < MOST_SPARE) spare.push(buffer);
  }
}
