import { simdReduction } from '../simd/eigen.js';
import { assertFinite, clone, dense, pickRows, row, type Dense } from './dense.js';
import { makeReflector, reflect } from './householder.js';
import type { Reduction, Tridiagonal } from './reduction.js';
import { rotateRows } from './rotation.js';

const SIMD_SIZE = 12;

/** To be used up before any other kernel runs. */
export function reduce(a: Dense): Reduction {
  assertFinite(a, 'The symmetric eigensolver');
  return (a.rows >= SIMD_SIZE && simdReduction(a)) || plainReduction(a);
}

export function plainReduction(a: Dense): Reduction {
  const reduced = tridiagonalize(a);
  return {
    ...reduced,
    basis() {
      const basis = tridiagonalBasis(reduced);
      return {
        rotate: (i, c, s) => rotateRows(basis, i, i + 1, c, s),
        rows: (order) => pickRows(basis, order),
      };
    },
  };
}

/** Householder's reduction of a symmetric matrix. Reads the upper triangle. */
export function tridiagonalize(a: Dense): Tridiagonal {
  assertFinite(a, 'The symmetric eigensolver');
  const n = a.rows;
  const work = clone(a);
  const x = work.data;
  const diagonal = new Float64Array(n);
  const offDiagonal = new Float64Array(n);
  const reflectors: Float64Array[] = [];
  const w = new Float64Array(n);
  for (let k = 0; k < n; k++) {
    diagonal[k] = x[k * n + k];
    const m = n - k - 1;
    if (m === 0) break;
    const v = row(work, k).subarray(k + 1);
    offDiagonal[k] = makeReflector(v);
    reflectors.push(v);
    // The trailing block A becomes A − v w' − w v', with w = A v − (v'A v / 2) v.
    const corner = (k + 1) * (n + 1);
    w.fill(0);
    let curvature = 0;
    for (let i = 0; i < m; i++) {
      const start = corner + i * n;
      const vi = v[i];
      let s = x[start + i] * vi;
      for (let j = i + 1; j < m; j++) {
        s += x[start + j] * v[j];
        w[j] += x[start + j] * vi;
      }
      w[i] += s;
      curvature += w[i] * vi;
    }
    for (let i = 0; i < m; i++) w[i] -= (curvature / 2) * v[i];
    for (let i = 0; i < m; i++) {
      const start = corner + i * n;
      const vi = v[i];
      const wi = w[i];
      for (let j = i; j < m; j++) x[start + j] -= vi * w[j] + wi * v[j];
    }
  }
  return { diagonal, offDiagonal, reflectors };
}

/** Q' x. */
export function toTridiagonalBasis({ reflectors }: Tridiagonal, x: Float64Array): Float64Array {
  const out = x.slice();
  reflectors.forEach((v, k) => reflect(v, out, k + 1));
  return out;
}

/** Q', whose rows are the basis in which the matrix is tridiagonal. */
function tridiagonalBasis({ diagonal, reflectors }: Tridiagonal): Dense {
  const n = diagonal.length;
  const basis = dense(n, n);
  for (let i = 0; i < n; i++) {
    basis.data[i * n + i] = 1;
    for (let k = i - 1; k >= 0; k--) reflect(reflectors[k], basis.data, i * n + k + 1);
  }
  return basis;
}

/** log det(I + T/shift) and x'(T + shift I)⁻¹x for a semidefinite T, in linear time. */
export function shiftedForm(
  { diagonal, offDiagonal }: Tridiagonal,
  shift: number,
  x: Float64Array,
): { logDeterminant: number; form: number } {
  let logDeterminant = 0;
  let form = 0;
  let pivot = 1;
  let solved = 0;
  for (let i = 0; i < diagonal.length; i++) {
    const link = i === 0 ? 0 : offDiagonal[i - 1];
    solved = x[i] - (link / pivot) * solved;
    pivot = diagonal[i] + shift - (link * link) / pivot;
    logDeterminant += Math.log(pivot / shift);
    form += (solved * solved) / pivot;
  }
  return { logDeterminant, form };
}
