import { range } from '../../../base/lists.js';
import { columnLengths, pickColumns, usedColumns } from '../../../math/linalg/columns.js';
import { addToDiagonal, pickRows, scaled, type Dense } from '../../../math/linalg/dense.js';
import {
  positiveEigen,
  RANK_TOLERANCE,
  spectralMap,
  symmetricEigen,
  symmetricEigenvalues,
  topEigen,
  whitener,
  type Eigen,
} from '../../../math/linalg/eigen.js';
import { congruence, multiply, symmetricProduct } from '../../../math/linalg/products.js';
import { axpy } from '../../../math/linalg/vector.js';
import type { Inputs } from '../shared/inputs.js';
import { denseDirections, principalAxes, type Solution } from '../shared/reduce.js';

/** V, which is the identity unless it has a `matrix`. */
interface Weight {
  matrix?: Dense;
  /** Its largest eigenvalue. */
  height: number;
}

export function weightOf({ covariance }: Inputs, estimator: 'icfe' | 'ccfe'): Weight {
  return estimator === 'icfe'
    ? { height: 1 }
    : { matrix: covariance, height: symmetricEigenvalues(covariance)[0] };
}

/** K = V ξ ξ' V, with ξ in the columns' coordinates. */
export function weightedKernel(kernel: Dense, { whitened }: Inputs, { matrix }: Weight): Dense {
  if (!whitened) return matrix ? congruence(matrix, kernel) : kernel;
  if (matrix) return congruence(multiply(matrix, whitened.root), kernel);
  // M's floor would come back as the inverse covariance, and draw the fit to the columns' weakest combination.
  const values = symmetricEigenvalues(congruence(whitened.span, kernel));
  return congruence(whitened.root, addToDiagonal(kernel, values.length > 1 ? -values[values.length - 1] : 0));
}

/** The B of least discrepancy, for every K: the solutions of K b = λ V b. */
export function leastDiscrepancy(kernel: Dense, inputs: Inputs, estimator: 'icfe' | 'ccfe'): Eigen {
  const { whitened, covariance } = inputs;
  if (estimator === 'icfe') return principalAxes(weightedKernel(kernel, inputs, { height: 1 }));
  if (whitened) return denseDirections(kernel, inputs);
  const whitening = whitener(positiveEigen(covariance));
  return principalAxes(congruence(multiply(whitening, covariance), kernel), whitening);
}

export interface Limits {
  tolerance: number;
  most: number;
}

/** b a, skipping the columns of b that are zero. */
function sparseProduct(b: Dense, a: Dense): Dense {
  const used = usedColumns(b);
  return used.length === b.cols ? multiply(b, a) : multiply(pickColumns(b, used), pickRows(a, used));
}

/** (B'KB)^(−1/2) B'K, the slope of tr (B'KB)^(1/2). Undefined if B has lost its rank. */
function pull(kernel: Dense, loadings: Dense): Dense | undefined {
  const image = sparseProduct(loadings, kernel);
  const inner = symmetricEigen(symmetricProduct(image, loadings));
  if (!(inner.values[inner.values.length - 1] > RANK_TOLERANCE * inner.values[0])) return undefined;
  const root = spectralMap(inner, (value) => 1 / Math.sqrt(value));
  return multiply(root, image);
}

/** Lowers tr(B'VB) / 2 − tr (B'KB)^(1/2) + Σ penalty_j |B_j| by proximal steps. Undefined once too few columns are left. */
export function descend(
  kernel: Dense,
  { matrix, height }: Weight,
  penalties: readonly number[],
  start: Dense,
  { tolerance, most }: Limits,
): Solution | undefined {
  let loadings = start;
  for (let iterations = 1; ; iterations++) {
    const step = pull(kernel, loadings);
    if (!step) return undefined;
    if (matrix) {
      axpy(step.data, -1, sparseProduct(loadings, matrix).data);
      axpy(step.data, height, loadings.data);
    }
    const factors = columnLengths(step).map((length, j) =>
      length > penalties[j] ? (1 - penalties[j] / length) / height : 0,
    );
    let [change, size] = [0, 0];
    for (let k = 0; k < step.data.length; k++) {
      step.data[k] = factors[k % step.cols] === 0 ? 0 : step.data[k] * factors[k % step.cols];
      change = Math.max(change, Math.abs(step.data[k] - loadings.data[k]));
      size = Math.max(size, Math.abs(step.data[k]));
    }
    if (factors.filter((factor) => factor > 0).length < step.rows) return undefined;
    loadings = step;
    const converged = change < tolerance * size;
    if (converged || iterations === most) return { loadings, iterations, converged };
  }
}

export type Solver = (share: number, limits: Limits) => Solution | undefined;

/** The fit at a share of the largest penalty: once with equal weights, then with weights from that fit. */
export function sparseSolver(kernel: Dense, weight: Weight, dimension: number): Solver {
  const first = pull(kernel, topEigen(kernel, () => dimension).vectors);
  if (!first) return () => undefined;
  const top = Math.max(...columnLengths(first));
  return (share, limits) => {
    const rho = share * top;
    const flat = range(kernel.rows).map(() => rho);
    const equal = descend(kernel, weight, flat, scaled(first, 1 / weight.height), limits);
    if (!equal) return undefined;
    const lengths = columnLengths(equal.loadings);
    const longest = Math.max(...lengths);
    const penalties = lengths.map((length) => (length > 0 ? rho * Math.sqrt(longest / length) : Infinity));
    const adapted = descend(kernel, weight, penalties, equal.loadings, limits);
    if (!adapted) return undefined;
    const iterations = equal.iterations + adapted.iterations;
    return { ...adapted, iterations, converged: equal.converged && adapted.converged };
  };
}
