import { fromRows, triangleLength } from '../math/linalg/dense.js';
import { multiply } from '../math/linalg/products.js';
import { sum } from '../math/linalg/vector.js';
import { powerOfTwoAbove } from '../protocol/ring.js';
import { defineStatistic, matrixSchema, momentParams, MOMENTS } from '../protocol/statistic.js';

/** The covariance of `map` times the columns, without that of the columns. */
export const scoreCovariance = defineStatistic({
  name: 'score-covariance',
  reveals: "where columns are reduced block by block, the covariance matrix of the blocks' scores",
  params: momentParams
    .extend({ map: matrixSchema.min(1) })
    .refine(({ columns, map }) => map.every((weights) => weights.length === columns.length)),
  length: ({ map }) => triangleLength(map.length),
  precision({ map }) {
    const spread = map.reduce((most, weights) => Math.max(most, sum(weights.map(Math.abs))), 1);
    return { bound: MOMENTS.bound * powerOfTwoAbove(spread) ** 2, step: MOMENTS.step };
  },
  counting: { moments: true },
  compute(rows, { columns, total, map }) {
    const weights = fromRows(map);
    return rows.sum(columns, (block) => block.triangle(multiply(weights, block.x)), total);
  },
});
