import * as z from 'zod';
import { columnsSchema } from '../../../../base/lists.js';
import type { Block } from '../../../../data/rows/row-source.js';
import { dense } from '../../../../math/linalg/dense.js';
import { crossProduct } from '../../../../math/linalg/products.js';
import { axpy, clamp, sum } from '../../../../math/linalg/vector.js';
import type { BoundedRows } from '../../../../privacy/bounded-rows.js';
import { defineRanking } from '../../../../privacy/statistic.js';
import { weightsSchema, withWeights } from './weights.js';

/** A ranking needs little precision, and has sums for every column, so it has a coarse grain of its own. */
const GRAIN = 128;
const BINS = 32;

function* roundedBlocks(rows: BoundedRows, columns: readonly number[], grain: number): Iterable<Block> {
  for (const block of rows.blocks(columns)) {
    const { data } = block.values;
    for (let k = 0; k < data.length; k++) data[k] = Math.floor(data[k] * grain + 0.5);
    yield block;
  }
}

/**
 * A column's score is the largest |Σ weight × sign(x − t)| over the weights and a grid of thresholds t. A row adds at
 * most 1 to each such sum, however little of its bounds the column uses and wherever its centre lies.
 */
export const association = defineRanking({
  name: 'private-association',
  reveals: 'which columns go most closely with the slices, or with a residual',
  params: z.strictObject({ columns: columnsSchema, weights: weightsSchema }),
  length: ({ columns, weights }) => columns.length * weights.values.length * BINS,
  unit: () => GRAIN,
  sensitivity: () => 2 * GRAIN,
  compute(rows, { columns, weights }) {
    const count = weights.values.length;
    const sums = new Float64Array(columns.length * count * BINS);
    for (const [{ cols, data }, factors] of withWeights(rows.blocks(columns), rows, weights, GRAIN)) {
      for (let j = 0; j < columns.length; j++) {
        for (let i = 0; i < cols; i++) {
          const bin = j * count * BINS + Math.min(BINS - 1, ((data[j * cols + i] + 1) * (BINS / 2)) | 0);
          for (let k = 0; k < count; k++) sums[bin + k * BINS] += factors.data[k * cols + i];
        }
      }
    }
    return sums;
  },
  scores: (sums, { columns, weights: { values } }) =>
    Float64Array.from(columns, (_, j) => {
      let best = 0;
      for (let k = j * values.length; k < (j + 1) * values.length; k++) {
        const bins = sums.subarray(k * BINS, (k + 1) * BINS);
        let signed = sum(bins);
        for (const inBin of bins) best = Math.max(best, Math.abs((signed -= 2 * inBin)));
      }
      return best;
    }),
});

const SPREAD_GRAIN = 64;
const LEVELS = 2 * SPREAD_GRAIN + 1;

/**
 * A column's absolute deviations from its median: the least of Σ |x − t| over t in [−1, 1], which a row moves by at
 * most 2. It tells columns apart better than the variance does for the same cost. The sums are a histogram.
 */
export const spread = defineRanking({
  name: 'private-spread',
  reveals: 'which columns vary most',
  params: z.strictObject({ columns: columnsSchema }),
  length: ({ columns }) => columns.length * LEVELS,
  unit: () => SPREAD_GRAIN,
  sensitivity: () => 2 * SPREAD_GRAIN,
  compute(rows, { columns }) {
    const counts = new Float64Array(columns.length * LEVELS);
    for (const { values } of roundedBlocks(rows, columns, SPREAD_GRAIN)) {
      for (let j = 0; j < values.rows; j++) {
        for (let k = j * values.cols; k < (j + 1) * values.cols; k++)
          counts[j * LEVELS + SPREAD_GRAIN + values.data[k]]++;
      }
    }
    return counts;
  },
  scores: (sums, { columns }) =>
    Float64Array.from(columns, (_, j) => {
      const counts = sums.subarray(j * LEVELS, (j + 1) * LEVELS);
      const rows = sum(counts);
      let below = 0;
      // Each gap between levels is crossed by the rows on its side away from the median.
      return sum(counts.map((count) => Math.min((below += count), rows - below)));
    }),
});

/** A larger loading counts as this, which keeps the scores exact. */
const MAX_LOADING = 32;

/**
 * The length of a column's loadings after a gradient step: ‖rows × loadings + Σ weight × x‖. The sums are the count of
 * rows, then the columns by K.
 */
export const steppedLoadings = defineRanking({
  name: 'private-peeling',
  reveals: 'which columns have the largest loadings after a gradient step',
  params: z.strictObject({
    columns: columnsSchema,
    weights: weightsSchema,
    /** The K loadings before the step, over the step's size, of the columns that have any. */
    loadings: z.array(z.tuple([z.int(), z.array(z.number())])),
  }),
  length: ({ columns, weights }) => 1 + columns.length * weights.values.length,
  unit: () => GRAIN ** 2,
  // The last term covers the rounding of the length.
  sensitivity: ({ weights: { values } }) =>
    2 * GRAIN ** 2 * Math.sqrt(values.length) + 2 * values.length ** 2,
  compute(rows, { columns, weights }) {
    const sums = new Float64Array(1 + columns.length * weights.values.length).fill(rows.count, 0, 1);
    const products = dense(columns.length, weights.values.length, sums.subarray(1));
    for (const [values, factors] of withWeights(roundedBlocks(rows, columns, GRAIN), rows, weights, GRAIN))
      axpy(products.data, 1, crossProduct(values, factors).data);
    return sums;
  },
  scores(sums, { columns, weights: { values }, loadings }) {
    const before = new Map(loadings);
    return Float64Array.from(columns, (column, j) => {
      const stepped = values.map((_, k) => {
        const loading = clamp(before.get(column)?.[k] ?? 0, -MAX_LOADING, MAX_LOADING);
        return sums[0] * Math.round(loading * GRAIN ** 2) + sums[1 + j * values.length + k];
      });
      return Math.round(Math.sqrt(sum(stepped.map((value) => value * value))));
    });
  },
});
