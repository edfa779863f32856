/** Steps in the intercepts and the loadings together, as K + 1 rows. */
import { cholesky, choleskySolve } from '../../../../math/linalg/cholesky.js';
import {
  addScaled,
  addToDiagonal,
  at,
  diagonal,
  row,
  rowRange,
  tabulate,
  type Dense,
} from '../../../../math/linalg/dense.js';
import { spectralMap, symmetricEigen } from '../../../../math/linalg/eigen.js';
import { mapByColumn } from '../../../../math/linalg/entrywise.js';
import {
  apply,
  combineRows,
  crossProduct,
  gram,
  multiply,
  symmetricProduct,
} from '../../../../math/linalg/products.js';
import { absoluteMax, norm, sum } from '../../../../math/linalg/vector.js';
import type { Evaluated, Point, ProjectionProblem } from './problem.js';

/** The nearest matrix with orthonormal rows. */
export function orthonormal(a: Dense): Dense {
  const root = spectralMap(symmetricEigen(gram(a)), (value) => 1 / Math.sqrt(value));
  return multiply(root, a);
}

export function moved({ intercepts, loadings }: Point, step: Dense, length: number): Point {
  return {
    intercepts: intercepts.map((value, j) => value + length * step.data[j]),
    loadings: orthonormal(addScaled(loadings, length, rowRange(step, 1, step.rows))),
  };
}

/** The most that one step moves the components, and an intercept. */
const REACH = { loadings: 0.5, intercepts: 3 };

/** The share of a step that stays within reach. */
export function longest(step: Dense): number {
  const shift = absoluteMax(row(step, 0));
  return Math.min(1, REACH.loadings / norm(step.data.subarray(step.cols)), REACH.intercepts / shift);
}

/** Armijo's rule: the share of the fall that the slope promises which a step must bring. */
export const SUFFICIENT_FALL = 1e-4;

/** Each row less its part in the loadings' span. */
export function across(loadings: Dense, a: Dense): Dense {
  return addScaled(a, -1, multiply(crossProduct(a, loadings), loadings));
}

/** Keeps a column whose fitted means have all but vanished from taking a leap. */
const MIN_CURVATURE = 0.1;

/** About the Hessian's diagonal, and positive. */
export function stiffness(
  { context, products }: ProjectionProblem,
  { curvatures, scoreProducts }: Evaluated,
): Dense {
  return tabulate(curvatures.rows, curvatures.cols, (k, j) => {
    const leverage = k === 0 ? 1 : (at(scoreProducts, k - 1, k - 1) + at(products, j, j)) / context.rows;
    return Math.max(at(curvatures, k, j), MIN_CURVATURE * leverage);
  });
}

/** The Newton step for a diagonal Hessian, among the steps that are orthogonal to the loadings. */
export function acrossLoadings(loadings: Dense, slopes: Float64Array, hessian: Float64Array): Float64Array {
  const weighted = mapByColumn(loadings, (value, j) => value / hessian[j]);
  const inner = symmetricProduct(weighted, loadings);
  const factor = cholesky(addToDiagonal(inner, 1e-14 * sum(diagonal(inner))));
  const along = combineRows(weighted, choleskySolve(factor, apply(weighted, slopes)));
  return slopes.map((slope, j) => slope / hessian[j] - along[j]);
}
