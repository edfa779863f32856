import { at, tabulate, unpackTriangle, type Dense } from '../../../math/linalg/dense.js';
import { apply } from '../../../math/linalg/products.js';
import { dot, sum } from '../../../math/linalg/vector.js';
import { gramLasso } from '../../../math/solvers/gram-lasso.js';
import { covarianceTriangle } from '../../../statistics/covariance.js';
import { divisorOf } from '../../../toolkit/divisor.js';
import type { FitContext } from '../../../toolkit/method.js';
import { gravityOf } from './gradient.js';
import { addSlices, deviationsOf, meanOf, sumSlices } from './moments.js';
import type { OnlineOptions } from './options.js';
import type { OnlineState, Track } from './state.js';
import { exactPairs, targetsOf } from './trackers.js';

const MAX_REFITS = 100;
/** Of the target's variance. With more columns than rows, the residuals and the penalty could fall to zero together. */
const MIN_RESIDUAL = 0.01;

/** Takes all of this fit's rows into the state in one round. Returns the covariance of all rows so far. */
export async function addRows(context: FitContext, state: OnlineState, counts: number[]): Promise<Dense> {
  const [{ federation, columns }, total] = [context, divisorOf(context)];
  const [sums, triangle] = await Promise.all([
    sumSlices(context, state),
    federation.sum(covarianceTriangle, { columns, total }),
  ]);
  addSlices(state, { counts, sums });
  state.products = Array.from(triangle, (value, k) => value * total + (state.products?.[k] ?? 0));
  const [products, mean] = [unpackTriangle(state.products, columns.length), meanOf(state)];
  const rows = sum(state.counts);
  return tabulate(mean.length, mean.length, (i, j) => at(products, i, j) / rows - mean[i] * mean[j]);
}

/** For each eigenvector η, the minimum of b'Σb/2 − η'b + |b| g/2. An automatic g is settled with the residuals. */
export function batchLimit(
  state: OnlineState,
  covariance: Dense,
  options: OnlineOptions,
  count: number,
): { tracks: Track[]; converged: boolean } {
  const [deviations, rows] = [deviationsOf(state), sum(state.counts)];
  let converged = true;
  const tracks = exactPairs(deviations, count).map((pair): Track => {
    const spread = sum(targetsOf(deviations, pair).map((target, h) => state.counts[h] * target ** 2)) / rows;
    let [residual, settled] = [spread, false];
    let start: Float64Array = new Float64Array(covariance.rows);
    for (let refit = 0; refit < MAX_REFITS && !settled; refit++) {
      const penalty = gravityOf(options, residual, covariance.rows, rows) / 2;
      const lasso = gramLasso(covariance, pair.vector, penalty, { start });
      start = lasso.coefficients;
      const left = spread - 2 * dot(start, pair.vector) + dot(start, apply(covariance, start));
      const next = Math.max(MIN_RESIDUAL * spread, left);
      settled = Math.abs(next - residual) <= 1e-6 * residual;
      if (settled) converged &&= lasso.converged;
      residual = next;
    }
    converged &&= settled;
    const [vector, coefficients] = [Array.from(pair.vector), Array.from(start)];
    return { value: pair.value, vector, coefficients, residual, noise: residual / rows };
  });
  return { tracks, converged };
}
