import { range } from '../../../../base/lists.js';
import {
  at,
  row,
  tabulate,
  triangleLength,
  unpackTriangle,
  type Dense,
} from '../../../../math/linalg/dense.js';
import { axpy, concat, dot, scale, split } from '../../../../math/linalg/vector.js';
import { FAMILIES } from '../../../../math/special/families.js';
import { responseCovariance } from '../../../../statistics/covariance.js';
import { covariance } from '../../../../toolkit/covariance.js';
import type { FitContext } from '../../../../toolkit/method.js';
import type { Loss } from './penalized-newton.js';
import type { Response } from './response.js';
import { regressionScore } from './statistics.js';

/** No matrix over all columns is formed for more than these. */
export const MAX_DENSE_COLUMNS = 500;

/**
 * Half the mean deviance over `unit`, which makes its Hessian the columns' correlation matrix at zero in every family.
 * A Gaussian response is standardised, and the intercept is counted from that of the fit without columns.
 */
export interface Likelihood {
  loss: Loss;
  unit: number;
  baseline: number;
  /** Whether an evaluation takes a round. */
  summed: boolean;
}

export interface Correlations {
  matrix: Dense;
  withResponse: Float64Array;
}

export function responseCorrelations(
  { federation, rows }: FitContext,
  { moments }: Response,
  columns: number[],
): Promise<Float64Array> {
  return federation.sum(responseCovariance, { columns, total: rows, response: moments });
}

export async function correlationsOf(
  context: FitContext,
  response: Response,
  columns: number[],
): Promise<Correlations> {
  const [{ matrix }, withResponse] = await Promise.all([
    covariance(context, columns),
    responseCorrelations(context, response, columns),
  ]);
  return { matrix, withResponse };
}

export function leastSquares({ matrix, withResponse }: Correlations): Likelihood {
  const size = matrix.rows;
  const target = concat([withResponse, [0]]);
  const loss: Loss = (coefficients, working) => {
    const score = target.slice();
    const ofColumns = score.subarray(0, size);
    for (let j = 0; j < size; j++)
      if (coefficients[j] !== 0) axpy(ofColumns, -coefficients[j], row(matrix, j));
    score[size] = -coefficients[size];
    const curvature = tabulate(working.length, working.length, (a, b) =>
      Math.max(working[a], working[b]) < size ? at(matrix, working[a], working[b]) : Number(a === b),
    );
    const value = (1 - dot(coefficients, target) - dot(coefficients, score)) / 2;
    return Promise.resolve({ coefficients, loss: value, score, working, curvature });
  };
  return { loss, unit: 1, baseline: 0, summed: false };
}

export function summedLikelihood(
  { federation, rows }: FitContext,
  { family, moments }: Response,
  columns: number[],
): Likelihood {
  const size = columns.length;
  const baseline = family === 'gaussian' ? 0 : FAMILIES[family].link(moments.mean);
  const unit = FAMILIES[family].variance(baseline);
  const loss: Loss = async (coefficients, working) => {
    const support = range(size).filter((j) => coefficients[j] !== 0);
    const totals = await federation.sum(regressionScore, {
      ...{ columns, total: rows, family, response: moments, support },
      intercept: baseline + coefficients[size],
      values: support.map((j) => coefficients[j]),
      working: working.slice(0, -1),
    });
    const lengths = [1, size + 1, triangleLength(working.length)];
    const [[value], score, triangle] = split(scale(totals, 1 / unit), lengths);
    return { coefficients, loss: value, score, working, curvature: unpackTriangle(triangle, working.length) };
  };
  return { loss, unit, baseline, summed: true };
}
