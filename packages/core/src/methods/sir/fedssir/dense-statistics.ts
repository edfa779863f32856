import * as z from 'zod';
import { columnsSchema, numbersSchema } from '../../../base/lists.js';
import { sum } from '../../../math/linalg/vector.js';
import { defineStatistic } from '../../../protocol/statistic.js';
import {
  glmLengths,
  glmTerms,
  targetSchema,
  termsWithIntercept,
  writeGlmTerms,
} from '../../../statistics/glm-terms.js';
import { regressionRows, SCORE_SUMS } from '../../../statistics/scores.js';

const indexParams = z
  .strictObject({
    columns: columnsSchema,
    target: targetSchema,
    /** The constant's, then those of the first columns. */
    coefficients: numbersSchema,
    /** The information covers the constant and so many of the first columns. */
    covered: z.int().nonnegative(),
    ownIntercepts: z.boolean(),
  })
  .refine(
    ({ columns, coefficients: { length }, covered }) =>
      length > 0 && Math.max(length - 1, covered) <= columns.length,
  );

export const indexTerms = defineStatistic({
  name: 'index-terms',
  reveals:
    "at each step of a shrunken regression: its deviance and each column's covariance with its residuals; for a binary or count response, also a weighted covariance matrix of the columns in play",
  params: indexParams,
  length: ({ columns, covered }) => sum(glmLengths(1 + columns.length, 1 + covered)),
  // Only a normal law's residuals have no bound.
  precision: ({ target }) => (target.family === 'gaussian' ? SCORE_SUMS : { bound: 2 ** 70, step: 1e-13 }),
  // As in `link-terms`, the information changes little from step to step.
  counting: { iterate: ['coefficients'], independent: ({ columns, covered }) => columns.length + covered },
  compute(rows, { columns, target, covered, ownIntercepts, ...params }) {
    const [regression, coefficients] = [
      regressionRows(rows, columns, target),
      Float64Array.from(params.coefficients),
    ];
    return writeGlmTerms(
      ownIntercepts && rows.count > 0
        ? termsWithIntercept(regression, coefficients, 1 + covered).sent
        : glmTerms(regression, coefficients, 1 + covered),
    );
  },
});
