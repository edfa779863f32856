import { dense, type Dense } from '../linalg/dense.js';

/** Consecutive rows of a site's table, one column a row of `values`. The reader may overwrite it. */
export interface Block {
  start: number;
  values: Dense;
}

/** A site's numbers. Features are read a block at a time, so they need not all be in memory. */
export interface RowSource {
  readonly rows: number;
  /** Rows of the site's table that were left out for gaps, where the coordinator has not been told. */
  readonly omitted?: number;
  /** None, one or several, without gaps. A class is its index. */
  readonly responses: readonly Float64Array[];
  /** A gap is NaN. Blocks end at the same rows, whatever the columns. */
  blocks(columns: readonly number[]): Iterable<Block>;
}

const BLOCK_ROWS = 256;

export function memorySource(
  rows: number,
  features: readonly Float64Array[],
  responses: readonly Float64Array[],
): RowSource {
  return {
    rows,
    responses,
    *blocks(columns) {
      for (let start = 0; start < rows; start += BLOCK_ROWS) {
        const count = Math.min(BLOCK_ROWS, rows - start);
        const values = dense(columns.length, count);
        columns.forEach((column, j) => {
          const source = features[column];
          for (let i = 0; i < count; i++) values.data[j * count + i] = source[start + i];
        });
        yield { start, values };
      }
    },
  };
}

/** The rows for which `keep` is true, in their order. */
export function filteredSource(source: RowSource, keep: readonly boolean[]): RowSource {
  return {
    rows: keep.filter(Boolean).length,
    responses: source.responses.map((response) => response.filter((_, i) => keep[i])),
    *blocks(columns) {
      let start = 0;
      for (const block of source.blocks(columns)) {
        const { cols, data } = block.values;
        const count = keep.slice(block.start, block.start + cols).filter(Boolean).length;
        const kept = data.filter((_, k) => keep[block.start + (k % cols)]);
        if (count > 0) yield { start, values: dense(columns.length, count, kept) };
        start += count;
      }
    },
  };
}

/** Each column's count of values and their mean, which is exact for a constant column and NaN for an empty one. */
export function observedMeans(
  source: RowSource,
  columns: readonly number[],
): { counts: Float64Array; means: Float64Array } {
  const counts = new Float64Array(columns.length);
  const sums = new Float64Array(columns.length);
  // Summing distances from a first value keeps the digits that a large offset would take.
  const origins = new Float64Array(columns.length).fill(NaN);
  for (const { values } of source.blocks(columns)) {
    for (let j = 0; j < values.rows; j++) {
      for (let k = j * values.cols; k < (j + 1) * values.cols; k++) {
        const value = values.data[k];
        if (Number.isNaN(value)) continue;
        if (counts[j]++ === 0) origins[j] = value;
        sums[j] += value - origins[j];
      }
    }
  }
  return { counts, means: origins.map((origin, j) => origin + sums[j] / counts[j]) };
}

/** The source itself, or one whose columns are its responses. */
export function rawColumns(source: RowSource, of: 'features' | 'responses'): RowSource {
  return of === 'features' ? source : memorySource(source.rows, source.responses, []);
}
