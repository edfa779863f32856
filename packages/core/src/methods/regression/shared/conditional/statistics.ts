import * as z from 'zod';
import { columnsSchema, numbersSchema } from '../../../../base/lists.js';
import { responseScaleSchema, standardized } from '../../../../data/response.js';
import type { Term } from '../../../../data/rows/reducers.js';
import { dense, packTriangle, row, triangleLength, type Dense } from '../../../../math/linalg/dense.js';
import { apply, gram } from '../../../../math/linalg/products.js';
import { axpy, sum } from '../../../../math/linalg/vector.js';
import { FAMILIES, familySchema, LARGEST_MEAN } from '../../../../math/special/families.js';
import { defineStatistic, momentParams, MOMENTS } from '../../../../protocol/statistic.js';
import { responseCovariance } from '../../../../statistics/covariance.js';
import { directionVariances } from '../../../../statistics/pseudo-responses.js';
import { responseKinds } from '../../../../statistics/response-kinds.js';
import { COVARIANCE_STATISTICS } from '../../../../toolkit/covariance.js';

/** `support` and `working` are places among the columns. A Gaussian response is standardised. */
const scoreParams = momentParams.extend({
  family: familySchema,
  response: responseScaleSchema,
  intercept: z.number(),
  support: columnsSchema,
  values: numbersSchema,
  working: columnsSchema,
});

/** These rows of x and then a row of ones, each times the roots. */
function weighted(x: Dense, places: readonly number[], roots: Float64Array): Dense {
  const out = dense(places.length + 1, x.cols);
  places.forEach((j, k) => {
    for (let i = 0; i < x.cols; i++) out.data[k * x.cols + i] = x.data[j * x.cols + i] * roots[i];
  });
  row(out, places.length).set(roots);
  return out;
}

/**
 * Over `total`: half the deviance, the score of every column and then of the intercept, and the triangle of the
 * information of the working columns and the intercept.
 */
export const regressionScore = defineStatistic({
  name: 'regression-score',
  reveals:
    "at each trial set of a regression's coefficients: the deviance, each column's covariance with the residuals, and a weighted covariance matrix of the columns in play; where classes are nearly separated, a few rows dominate",
  params: scoreParams.refine(
    ({ columns, support, values, working }) =>
      values.length === support.length && [...support, ...working].every((j) => j < columns.length),
    'expected a value for each column of the support, and places among the columns',
  ),
  length: ({ columns, working }) => 2 + columns.length + triangleLength(working.length + 1),
  precision({ family, response, total, intercept, values }) {
    // The root mean square of the linear predictor is below this.
    const reach = 1 + Math.abs(intercept) + sum(values.map(Math.abs));
    const largest = LARGEST_MEAN + Math.abs(response.mean) * total;
    const bounds = { gaussian: reach ** 2, bernoulli: reach, poisson: largest * (reach + 100) };
    return { bound: 2 * bounds[family], step: MOMENTS.step };
  },
  counting: { iterate: ['intercept', 'values'] },
  compute(rows, { columns, total, family: name, response, intercept, support, values, working }) {
    const family = FAMILIES[name];
    const term: Term = (block) => {
      const { x } = block;
      const y = standardized(block.read(rows.responseSeries), name === 'gaussian' ? response : undefined);
      const predictor = new Float64Array(x.cols).fill(intercept);
      support.forEach((j, k) => axpy(predictor, values[k], row(x, j)));
      const [residuals, roots] = [new Float64Array(x.cols), new Float64Array(x.cols)];
      let loss = 0;
      for (let i = 0; i < x.cols; i++) {
        loss += family.cumulant(predictor[i]) - y[i] * predictor[i] - family.leastLoss(y[i]);
        residuals[i] = y[i] - family.mean(predictor[i]);
        roots[i] = Math.sqrt(family.variance(predictor[i]));
      }
      return [loss, apply(x, residuals), sum(residuals), packTriangle(gram(weighted(x, working, roots)))];
    };
    return rows.sum(columns, term, total);
  },
});

export const REGRESSION_STATISTICS = [
  responseKinds,
  ...COVARIANCE_STATISTICS,
  responseCovariance,
  regressionScore,
  directionVariances,
];
