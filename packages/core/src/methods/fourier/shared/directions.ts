import type { Dense } from '../../../math/linalg/dense.js';
import { symmetricEigen, type Eigen } from '../../../math/linalg/eigen.js';
import { congruence, multiply } from '../../../math/linalg/products.js';
import type { Inputs } from './inputs.js';

/** The eigenvalues that a dense fit reports, if it has no more directions. */
export const REPORTED_EIGENVALUES = 10;

export function asShares(values: Float64Array): Float64Array {
  return values.map((value) => (values[0] > 0 ? Math.max(0, value) / values[0] : 0));
}

/** Every eigenvector of M as loadings on the inputs. The values are shares of the largest. */
export function denseDirections(kernel: Dense, { whitened }: Inputs): Eigen {
  const { values, vectors } = symmetricEigen(whitened ? congruence(whitened.span, kernel) : kernel);
  return { values: asShares(values), vectors: whitened ? multiply(vectors, whitened.whitening) : vectors };
}
