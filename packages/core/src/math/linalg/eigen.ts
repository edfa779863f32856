import { rankFactor } from './cholesky.js';
import { rowRange, scaleRows, transpose, type Dense } from './dense.js';
import { inverseIteration } from './inverse-iteration.js';
import { congruence, gram, multiply, symmetricProduct } from './products.js';
import type { Basis, Reduction, Tridiagonal } from './reduction.js';
import { reduce } from './tridiagonal.js';
import { descendingOrder } from './vector.js';

/** Eigenvalues in descending order, and their eigenvectors as rows. */
export interface Eigen {
  values: Float64Array;
  vectors: Dense;
}

/** A column that the others explain to within this share of its variance counts as collinear. */
export const RANK_TOLERANCE = 1e-11;

const MAX_SHIFTS = 60;

/** The implicit QL iteration with Wilkinson's shift. Leaves the eigenvalues in the diagonal. */
function diagonalize({ diagonal: d, offDiagonal: e }: Tridiagonal, basis?: Basis): void {
  const n = d.length;
  let size = 0;
  for (let i = 0; i < n; i++) size = Math.max(size, Math.abs(d[i]) + Math.abs(e[i]));
  if (size === 0) return;
  // At unit size no square below can overflow, which spares the far slower Math.hypot.
  for (let i = 0; i < n; i++) {
    d[i] /= size;
    e[i] /= size;
  }
  for (let first = 0; first < n; first++) {
    for (let shifts = 0; ; shifts++) {
      let last = first;
      while (Math.abs(e[last]) > Number.EPSILON / 2) last++;
      if (last === first) break;
      if (shifts === MAX_SHIFTS) throw new Error(`An eigenvalue did not converge in ${MAX_SHIFTS} shifts.`);
      const ratio = (d[first + 1] - d[first]) / (2 * e[first]);
      let g = d[last] - d[first] + e[first] / (ratio + (ratio < 0 ? -1 : 1) * Math.sqrt(ratio * ratio + 1));
      let s = 1;
      let c = 1;
      let carried = 0;
      for (let i = last - 1; i >= first; i--) {
        const f = s * e[i];
        const b = c * e[i];
        const radius = Math.sqrt(f * f + g * g);
        e[i + 1] = radius;
        s = radius === 0 ? 0 : f / radius;
        c = radius === 0 ? 1 : g / radius;
        g = d[i + 1] - carried;
        const r = (d[i] - g) * s + 2 * c * b;
        carried = s * r;
        d[i + 1] = g + carried;
        g = c * r - b;
        basis?.rotate(i, c, s);
      }
      d[first] -= carried;
      e[first] = g;
      e[last] = 0;
    }
  }
  for (let i = 0; i < n; i++) d[i] *= size;
}

export function eigenOf(reduced: Reduction): Eigen {
  const basis = reduced.basis();
  diagonalize(reduced, basis);
  const order = descendingOrder(reduced.diagonal);
  return { values: Float64Array.from(order, (i) => reduced.diagonal[i]), vectors: basis.rows(order) };
}

export function symmetricEigen(a: Dense): Eigen {
  return eigenOf(reduce(a));
}

/** Descending. Several times quicker than {@link symmetricEigen}. */
export function symmetricEigenvalues(a: Dense): Float64Array {
  return eigenvaluesOf(reduce(a));
}

function eigenvaluesOf(reduced: Tridiagonal): Float64Array {
  const copy = { ...reduced, diagonal: reduced.diagonal.slice(), offDiagonal: reduced.offDiagonal.slice() };
  diagonalize(copy);
  return copy.diagonal.sort().reverse();
}

/** Inverse iteration pays for up to this share of the eigenvectors. */
const FEW_VECTORS = 0.1;

/** All eigenvalues, and the vectors of the first so many. `count` may look at the values, but must run no kernel. */
export function topEigen(a: Dense, count: (values: Float64Array) => number): Eigen {
  const reduced = reduce(a);
  const values = eigenvaluesOf(reduced);
  const wanted = count(values);
  const size = Math.max(values[0], -values[values.length - 1]);
  const few = wanted <= FEW_VECTORS * a.rows && inverseIteration(reduced, values.subarray(0, wanted), size);
  return { values, vectors: few || rowRange(eigenOf(reduced).vectors, 0, wanted) };
}

export function leading({ values, vectors }: Eigen, count: number): Eigen {
  return { values: values.subarray(0, count), vectors: rowRange(vectors, 0, count) };
}

/** The positive eigenpairs of a semidefinite matrix. A low rank makes this cheap at any size. */
export function positiveEigen(a: Dense): Eigen {
  const factor = rankFactor(a, RANK_TOLERANCE);
  const small = factor.rows * 2 < a.rows;
  const all = symmetricEigen(small ? gram(factor) : a);
  const eigen = leading(all, Math.min(factor.rows, all.values.filter((value) => value > 0).length));
  return small ? { values: eigen.values, vectors: multiply(whitener(eigen), factor) } : eigen;
}

/** Σ f(λ) v v'. */
export function spectralMap({ values, vectors }: Eigen, f: (value: number) => number): Dense {
  return symmetricProduct(transpose(scaleRows(vectors, values.map(f))), transpose(vectors));
}

/** W with W Σ W' = I, from the positive eigenpairs of Σ. */
export function whitener({ values, vectors }: Eigen): Dense {
  return scaleRows(
    vectors,
    values.map((value) => 1 / Math.sqrt(value)),
  );
}

/** Solves a v = λ Σ v with v'Σv = 1 within the range of Σ, given a {@link whitener} of Σ. */
export function whitenedEigen(a: Dense, whitening: Dense): Eigen {
  const { values, vectors } = symmetricEigen(congruence(whitening, a));
  return { values, vectors: multiply(vectors, whitening) };
}

/** Solves a v = λ b v with v'b v = 1. For a singular b there are as many pairs as its rank. */
export function generalizedEigen(a: Dense, b: Dense): Eigen {
  return whitenedEigen(a, whitener(positiveEigen(b)));
}
