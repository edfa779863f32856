import { oneFoldSchema } from '../data/rows/folds.js';
import { dense, fromRows, row, stack, tabulate } from '../math/linalg/dense.js';
import { crossProduct, multiply } from '../math/linalg/products.js';
import { dot, scale } from '../math/linalg/vector.js';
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
    const sums = rows.accumulate(columns, (x, start) => {
      if (x.cols === 0) return dense(levels.length, columns.length + 1);
      const labels = labelsOf(rows, slicing, start, x.cols);
      const linear = slopes && multiply(fromRows(slopes), x);
      const responses = tabulate(
        levels.length,
        x.cols,
        (k, i) => levels[k][labels[i]] + (linear?.data[k * x.cols + i] ?? 0),
      );
      return crossProduct(
        responses,
        stack(
          x,
          tabulate(1, x.cols, () => 1),
        ),
      );
    });
    return scale(sums.data, 1 / total);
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
  compute(rows, { columns, total, directions }) {
    const squares = rows.accumulate(columns, (x) => {
      const scores = multiply(fromRows(directions), x);
      return tabulate(1, scores.rows, (_, k) => dot(row(scores, k), row(scores, k)));
    });
    return scale(squares.data, 1 / total);
  },
});
