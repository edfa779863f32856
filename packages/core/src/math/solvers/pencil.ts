import { range } from '../../base/lists.js';
import { row, rowRange, scaleRows, transpose, type Dense } from '../linalg/dense.js';
import type { Eigen } from '../linalg/eigen.js';
import { gram, multiply } from '../linalg/products.js';
import { norm } from '../linalg/vector.js';

/** An eigenvalue below this share of the largest is rounding. */
export const NULL_EIGENVALUE = 1e-10;

/** The pair (M, G), and the dense solution that every fit starts from. */
export interface Pencil {
  kernel: Dense;
  metric: Dense;
  /** The positive eigenvalues. */
  values: Float64Array;
  /** A row M v for each of their vectors v. In the basis of those vectors, α'Gα = I says that α is orthonormal. */
  images: Dense;
}

/** G follows from its whitening W, whose rows are orthogonal. With V G V' = I for the eigenvectors, M is (V G)' Λ (V G). */
export function pencilOf({ values, vectors }: Eigen, whitening: Dense): Pencil {
  const variances = range(whitening.rows).map((k) => norm(row(whitening, k)) ** -2);
  const metric = gram(transpose(scaleRows(whitening, variances)));
  const positive = values.filter((value) => value > NULL_EIGENVALUE * values[0]);
  const duals = multiply(rowRange(vectors, 0, positive.length), metric);
  return {
    kernel: gram(transpose(scaleRows(duals, positive.map(Math.sqrt)))),
    metric,
    values: positive,
    images: scaleRows(duals, positive),
  };
}
