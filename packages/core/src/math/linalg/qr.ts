import { assertFinite, clone, dense, row, tabulate, type Dense } from './dense.js';
import { makeReflector, reflect } from './householder.js';

/** Householder reflections from the right: a = lower × (the reflectors' product). */
function triangulate(a: Dense): { lower: Dense; reflectors: Float64Array[] } {
  assertFinite(a, 'The QR factorisation');
  const { rows: m, cols: n } = a;
  const rank = Math.min(m, n);
  const work = clone(a);
  const lower = dense(m, rank);
  const reflectors: Float64Array[] = [];
  for (let k = 0; k < rank; k++) {
    const v = row(work, k).subarray(k);
    lower.data[k * rank + k] = makeReflector(v);
    for (let i = k + 1; i < m; i++) {
      reflect(v, work.data, i * n + k);
      lower.data[i * rank + k] = work.data[i * n + k];
    }
    reflectors.push(v);
  }
  return { lower, reflectors };
}

/** A lower triangular L with L L' = a a' and no more columns than rows, found without forming a a'. */
export function gramFactor(a: Dense): Dense {
  return triangulate(a).lower;
}

/** a = lower × basis, where the rows of basis are orthonormal: QR for vectors stored as rows. */
export function lq(a: Dense): { lower: Dense; basis: Dense } {
  const { lower, reflectors } = triangulate(a);
  const basis = tabulate(lower.cols, a.cols, (i, j) => (i === j ? 1 : 0));
  for (let i = 0; i < basis.rows; i++) {
    for (let k = i; k >= 0; k--) reflect(reflectors[k], basis.data, i * a.cols + k);
  }
  return { lower, basis };
}
