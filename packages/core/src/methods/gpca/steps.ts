/** Steps in the intercepts and the loadings together, as K + 1 rows. */
import { cholesky, choleskySolve } from '../../linalg/cholesky.js';
import {
  addScaled,
  addToDiagonal,
  at,
  diagonal,
  fromRows,
  row,
  rowRange,
  tabulate,
  type Dense,
} from '../../linalg/dense.js';
import { spectralMap, symmetricEigen } from '../../linalg/eigen.js';
import { apply, combineRows, gram, multiply, symmetricProduct } from '../../linalg/products.js';
import { dot, range, sum } from '../../linalg/vector.js';
import type { Evaluated, Point, Problem } from './problem.js';

/** The nearest matrix with orthonormal rows. */
export function orthonormal(a: Dense): Dense {
  return multiply(
    spectralMap(symmetricEigen(gram(a)), (value) => 1 / Math.sqrt(value)),
    a,
  );
}

export function moved({ intercepts, loadings }: Point, step: Dense, length: number): Point {
  return {
    intercepts: intercepts.map((value, j) => value + length * step.data[j]),
    loadings: orthonormal(addScaled(loadings, length, rowRange(step, 1, step.rows))),
  };
}

/** Keeps a column whose fitted means have all but vanished from taking a leap. */
const LEAST_CURVATURE = 0.1;

/** About the Hessian's diagonal. A loading acts twice: on the scores, and on its column's fit given the scores. */
export function stiffness(
  { context, squares }: Problem,
  { loadings, curvatures, scoreProducts }: Evaluated,
): Dense {
  const each = curvatures.map((total) => Math.max(total, LEAST_CURVATURE));
  const along = range(loadings.rows).map((k) =>
    dot(
      row(loadings, k).map((value) => value * value),
      each,
    ),
  );
  return tabulate(loadings.rows + 1, loadings.cols, (k, j) =>
    k === 0
      ? each[j]
      : (each[j] * at(scoreProducts, k - 1, k - 1) + along[k - 1] * squares[j]) / context.rows,
  );
}

/** The Newton step for a diagonal Hessian, among the steps that are orthogonal to the loadings. */
export function acrossLoadings(loadings: Dense, slopes: Float64Array, hessian: Float64Array): Float64Array {
  const weighted = tabulate(loadings.rows, loadings.cols, (k, j) => at(loadings, k, j) / hessian[j]);
  const inner = symmetricProduct(weighted, loadings);
  const factor = cholesky(addToDiagonal(inner, 1e-14 * sum(diagonal(inner))));
  const along = combineRows(weighted, choleskySolve(factor, apply(weighted, slopes)));
  return slopes.map((slope, j) => slope / hessian[j] - along[j]);
}

/**
 * Without a penalty only the loadings' span counts. Intercepts that move within it change no fit of a complete row,
 * only what a gap stands for, so they are kept from doing so.
 */
export function preconditioned(
  { mainEffects }: Problem,
  loadings: Dense,
  slopes: Dense,
  hessian: Dense,
): Dense {
  return fromRows(
    range(slopes.rows).map((k) =>
      k > 0 || mainEffects
        ? acrossLoadings(loadings, row(slopes, k), row(hessian, k))
        : new Float64Array(slopes.cols),
    ),
  );
}
