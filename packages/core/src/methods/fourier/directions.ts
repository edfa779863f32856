import { dense, row, transpose, type Dense } from '../../linalg/dense.js';
import { symmetricEigen, type Eigen } from '../../linalg/eigen.js';
import { congruence, multiply } from '../../linalg/products.js';
import { norm, range } from '../../linalg/vector.js';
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

export function columnLengths(loadings: Dense): number[] {
  const byColumn = transpose(loadings);
  return range(byColumn.rows).map((j) => norm(row(byColumn, j)));
}

/** The columns with a loading in any direction. */
export function placesInUse({ rows, cols, data }: Dense): number[] {
  return range(cols).filter((j) => range(rows).some((k) => data[k * cols + j] !== 0));
}

/** Loadings on these places among `width`, with zeros elsewhere. */
export function spreadOver(directions: Dense, places: readonly number[], width: number): Dense {
  const out = dense(directions.rows, width);
  for (let k = 0; k < out.rows; k++)
    row(directions, k).forEach((value, j) => (row(out, k)[places[j]] = value));
  return out;
}
