import { InputError } from '../base/errors.js';
import { scaleOf } from '../data/response.js';
import { pickRows, triangleLength, unpackTriangle, type Dense } from '../math/linalg/dense.js';
import { whitenedEigen, type Eigen } from '../math/linalg/eigen.js';
import { apply, combineRows } from '../math/linalg/products.js';
import { descendingOrder, dot } from '../math/linalg/vector.js';
import { residualCovariance, responseCovariance } from '../statistics/covariance.js';
import type { FitContext } from './method.js';
import { dimensionTests, type DimensionTest } from './selectors/tests.js';

export const HESSIAN_STATISTICS = [responseCovariance, residualCovariance];

/** A residual variance below this share of the response's is rounding. */
const EXACT_FIT = 1e-14;

/** The mean of w x x' and of w², for a weight w of each row. */
interface WeightedCovariance {
  matrix: Dense;
  variance: number;
}

function responseParams(context: FitContext): Parameters<typeof responseCovariance.length>[0] {
  const response = scaleOf(context.response);
  if (!response) throw new Error('A Hessian needs a numeric response.');
  return { columns: context.columns, total: context.rows, response };
}

/** The least-squares slopes of the standardised response on the whitened columns. */
export async function whitenedSlopes(context: FitContext, whitening: Dense): Promise<Float64Array> {
  return apply(whitening, await context.federation.sum(responseCovariance, responseParams(context)));
}

/** Weighs each row by its standardised response, or by its least-squares residual. */
export async function weightedCovariance(
  context: FitContext,
  whitening: Dense,
  weights: 'residuals' | 'response',
): Promise<WeightedCovariance> {
  const slopes =
    weights === 'residuals'
      ? combineRows(whitening, await whitenedSlopes(context, whitening))
      : new Float64Array(whitening.cols);
  const params = { ...responseParams(context), slopes: [...slopes] };
  const totals = await context.federation.sum(residualCovariance, params);
  if (totals[0] < EXACT_FIT) {
    throw new InputError(
      'bad-data',
      'The response is a linear function of the columns, so it does not curve. Use sir.',
    );
  }
  return { matrix: unpackTriangle(totals.subarray(1), whitening.cols), variance: totals[0] };
}

/** In the order of their absolute curvatures, which are the `values`, and with Li's (1992) tests. */
export function hessianDirections(
  { matrix, variance }: WeightedCovariance,
  whitening: Dense,
  rows: number,
): { eigen: Eigen; curvatures: number[]; tests: DimensionTest[] } {
  const signed = whitenedEigen(matrix, whitening);
  const order = descendingOrder(signed.values.map(Math.abs));
  const curvatures = order.map((k) => signed.values[k]);
  const values = Float64Array.from(curvatures, Math.abs);
  const tests = dimensionTests(whitening.rows, (k) => ({
    statistic: (rows * dot(values.subarray(k), values.subarray(k))) / (2 * variance),
    df: triangleLength(whitening.rows - k),
  }));
  return { eigen: { values, vectors: pickRows(signed.vectors, order) }, curvatures, tests };
}
