import { oneFoldSchema } from '../data/rows/folds.js';
import type { Term } from '../data/rows/reducers.js';
import { fromRows, tabulate, withOnes } from '../math/linalg/dense.js';
import { multiply } from '../math/linalg/products.js';
import { defineStatistic, matrixSchema, momentParams, MOMENTS } from '../protocol/statistic.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from './slicing.js';

/**
 * A row's k-th pseudo-response is `levels[k]` at its slice, plus `slopes[k]` times its columns. Each must have a mean
 * square of at most 1 over all rows. For each: its products with the columns, then its sum.
 */
export const pseudoResponseSums = defineStatistic({
  name: 'pseudo-response-sums',
  reveals: "in each fold, one weighted sum of each column's slice means for each direction",
  params: momentParams
    .extend({
      slicing: sharedSlicingSchema,
      fold: oneFoldSchema,
      levels: matrixSchema.min(1),
      slopes: matrixSchema.optional(),
    })
    .refine(
      ({ columns, slicing, levels, slopes }) =>
        levels.every(({ length }) => length === sliceCount(slicing)) &&
        (!slopes ||
          (slopes.length === levels.length && slopes.every(({ length }) => length === columns.length))),
      'expected a level for each slice and a slope for each column',
    ),
  length: ({ columns, levels }) => levels.length * (columns.length + 1),
  precision: () => MOMENTS,
  compute(all, { columns, total, slicing, fold, levels, slopes }) {
    const rows = all.sample(fold);
    const term: Term = (block) => {
      const { x } = block;
      const [labels, linear] = [labelsOf(rows, slicing, block), slopes && multiply(fromRows(slopes), x)];
      const value = (k: number, i: number): number =>
        levels[k][labels[i]] + (linear?.data[k * x.cols + i] ?? 0);
      return block.cross(tabulate(levels.length, x.cols, value), withOnes(x));
    };
    return rows.sum(columns, term, total);
  },
});

/** The absolute values in each direction must add up to at most 1. */
export const directionVariances = defineStatistic({
  name: 'direction-variances',
  reveals: "the variance of each direction's score",
  params: momentParams
    .extend({ directions: matrixSchema.min(1) })
    .refine(
      ({ columns, directions }) => directions.every(({ length }) => length === columns.length),
      'expected a loading for each column',
    ),
  length: ({ directions }) => directions.length,
  precision: () => MOMENTS,
  counting: { moments: true },
  compute: (rows, { columns, total, directions }) =>
    rows.sum(columns, (block) => block.squares(multiply(fromRows(directions), block.x)), total),
});
