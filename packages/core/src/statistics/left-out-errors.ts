import * as z from 'zod';
import { range } from '../base/lists.js';
import type { Term } from '../data/rows/reducers.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { ArraySeries } from '../data/series/series.js';
import { dense, triangleLength } from '../math/linalg/dense.js';
import { multiply } from '../math/linalg/products.js';
import { sum } from '../math/linalg/vector.js';
import { defineStatistic } from '../protocol/statistic.js';
import { fitDeparture, sitePriorSchema } from './departure.js';
import { meanAt, predictorOf } from './glm-terms.js';
import { linkRows, linkSchema } from './link.js';
import { columnSquaresOf, keptScores, leftOutShift, SCORE_SUMS } from './scores.js';

const judgedSchema = z.strictObject({
  link: linkSchema,
  sites: sitePriorSchema.optional(),
  /** The mean leverage of a row on the link, and on the directions unless the scores already leave it out. */
  leverage: z.number().min(0),
  /** The mean of the family's variance. */
  variance: z.number().positive(),
});
export type Judged = z.infer<typeof judgedSchema>;

function leftOutResiduals(rows: SiteRows, { link, sites, leverage, variance }: Judged): Float64Array {
  const own = linkRows(keptScores(rows, link.scores), link, link.target);
  const common = { ...link, coefficients: Float64Array.from(link.coefficients) };
  const fitted = sites && rows.count > 0 ? fitDeparture(own, common, sites) : undefined;
  const residuals = new Float64Array(rows.count);
  for (const block of own.blocks()) {
    const [y, spreads] = [block.read(own.y), fitted && columnSquaresOf(multiply(fitted.spread, block.x))];
    predictorOf(block, (fitted ?? common).coefficients).forEach((predictor, i) => {
      const shift = leftOutShift(own.family, y[i], predictor, leverage / variance + (spreads?.[i] ?? 0));
      residuals[block.start + i] = y[i] - meanAt(own.family, predictor + shift);
    });
  }
  return residuals;
}

/**
 * Each row is predicted by each model as if it had been left out of the fit and of its site's link. These are the triangles
 * of the mean products of the models' residuals, and of their squares. No fold is summed, so no small group arises.
 */
export const leftOutErrors = defineStatistic({
  name: 'left-out-errors',
  reveals:
    'the squared error of a few candidate models on rows left out one at a time, and how their errors go together',
  params: z.strictObject({ models: z.array(judgedSchema).min(1), total: z.int().positive() }),
  length: ({ models }) => 2 * triangleLength(models.length),
  precision: () => ({ ...SCORE_SUMS, bound: SCORE_SUMS.bound ** 2 }),
  work: ({ models }, rows) => rows * sum(models.map(({ link }) => 10 * link.coefficients.length ** 2)),
  compute(rows, { models, total }) {
    const residuals = rows.withColumns(models.map((model) => new ArraySeries(leftOutResiduals(rows, model))));
    const term: Term = (block) => [
      block.triangle(),
      block.triangle(
        dense(
          block.x.rows,
          block.x.cols,
          block.x.data.map((residual) => residual * residual),
        ),
      ),
    ];
    return residuals.sum(range(models.length), term, total);
  },
});
