/** The fit under the tight bound: each column's lasso on the scores, then each row's least squares on the loadings. */
import { range } from '../../../base/lists.js';
import {
  at,
  dense,
  row,
  scaled,
  symmetrized,
  tabulate,
  toRows,
  triangleLength,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { spectralMap, symmetricEigen } from '../../../math/linalg/eigen.js';
import { plusDiagonal } from '../../../math/linalg/entrywise.js';
import { apply, crossProduct } from '../../../math/linalg/products.js';
import { split } from '../../../math/linalg/vector.js';
import { gramLasso } from '../../../math/solvers/gram-lasso.js';
import { CALM_STEPS } from '../shared/factors/descent.js';
import {
  finishFit,
  inverseRoot,
  type FactorProblem,
  type Factors,
  type Start,
} from '../shared/factors/problem.js';
import type { Move } from '../shared/factors/statistics.js';
import { lassoRule } from './lasso.js';
import { tightColumns, tightScores } from './statistics.js';

/** Keeps a row's least squares regular when a component has vanished or the row has no cells. */
const MIN_PENALTY = 1e-8;

type Coefficients = Pick<Factors, 'intercepts' | 'loadings'>;

/** The new coefficients, and Λ from the slopes of the bound at them. */
function regress(
  moments: Float64Array,
  last: Coefficients,
  weight: number,
  ridges: readonly number[],
): Coefficients & { penalty: Dense } {
  const { rows: rank, cols } = last.loadings;
  const lengths = [triangleLength(rank + 1), rank + 1];
  const parts = dense(cols, lengths[0] + lengths[1], moments);
  const weights = range(rank + 1).map((k) => Math.min(k, 1));
  const fits = range(cols).map((j) => {
    const [triangle, target] = split(row(parts, j), lengths);
    const gram = unpackTriangle(triangle, rank + 1);
    const ridged = plusDiagonal(
      gram,
      weights.map((each) => each * ridges[j]),
    );
    const start = target.map((_, k) => (k === 0 ? last.intercepts[j] : at(last.loadings, k - 1, j)));
    const { coefficients } = gramLasso(ridged, target, weight, { start, weights, tolerance: 1e-12 });
    return { coefficients, slopes: apply(gram, coefficients).map((fitted, k) => target[k] - fitted) };
  });
  const loadings = tabulate(rank, cols, (k, j) => fits[j].coefficients[k + 1]);
  const slopes = tabulate(rank, cols, (k, j) => fits[j].slopes[k + 1]);
  const eigen = symmetricEigen(symmetrized(crossProduct(slopes, loadings)));
  return {
    intercepts: fits.map(({ coefficients }) => coefficients[0]),
    loadings,
    penalty: spectralMap(eigen, (value) => Math.max(value, MIN_PENALTY)),
  };
}

/** Λ stands in for the constraint on the scores, so that the fixed points are those of the uniform bound. */
export async function tightFit(
  problem: FactorProblem,
  weight: number,
  ridges: readonly number[],
  start: Start,
  limit: number,
): Promise<Factors> {
  const { federation, cells } = problem;
  const [fit, rank] = [problem.nextFit(), start.weights.rows];
  const { columns, tolerance } = problem.nullModel;
  let objective = Infinity;
  let move: Move = { cells, weights: toRows(start.weights) };
  let current = { intercepts: columns.map(({ intercept }) => intercept), loadings: scaled(start.weights, 0) };
  for (let iterations = 0, calm = 0; ; iterations++) {
    const { intercepts, loadings } = current;
    const sums = await federation.sum(tightColumns, { fit, move, intercepts, loadings: toRows(loadings) });
    const [loss, last] = [sums[0], objective];
    objective = loss + lassoRule(weight, ridges).penalty(loadings);
    calm = Math.abs(objective - last) < tolerance ? calm + 1 : 0;
    const converged = calm >= CALM_STEPS;
    // The first pass has no loadings yet, so it is not a step.
    if (converged || iterations >= limit) {
      const weights = columns.map(() => 1);
      const scorePenalty = await finishFit(problem, fit, rank, weights);
      return { intercepts, loadings, scorePenalty, loss, objective, variance: 1, iterations, converged };
    }
    const next = regress(sums.subarray(1), current, weight, ridges);
    const totals = await federation.sum(tightScores, {
      fit,
      intercepts: next.intercepts,
      loadings: toRows(next.loadings),
      penalty: toRows(next.penalty),
    });
    const [shift, products] = split(totals, [rank, rank * rank]);
    const covariance = tabulate(rank, rank, (k, l) => products[k * rank + l] - shift[k] * shift[l]);
    move = { shift: Array.from(shift), mix: toRows(inverseRoot(covariance)) };
    current = next;
  }
}
