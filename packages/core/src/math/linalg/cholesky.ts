import { scratchMachine } from '../simd/machine.js';
import { simdFactorRows, simdSolveLower } from '../simd/products.js';
import { assertFinite, clone, dense, diagonal, fromRows, row, type Dense } from './dense.js';
import { argmax, axpy, scale } from './vector.js';

const SIMD_SIZE = 8;

/** The lower triangular L with L L' = a, or undefined if a is not positive definite. */
export function tryCholesky(a: Dense): Dense | undefined {
  assertFinite(a, 'The Cholesky factorisation');
  const n = a.rows;
  const l = new Float64Array(n * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let s = a.data[i * n + j];
      for (let k = 0; k < j; k++) s -= l[i * n + k] * l[j * n + k];
      if (j < i) l[i * n + j] = s / l[j * n + j];
      else if (s > 0) l[i * n + i] = Math.sqrt(s);
      else return undefined;
    }
  }
  return dense(n, n, l);
}

export function cholesky(a: Dense): Dense {
  const factor = tryCholesky(a);
  if (!factor) throw new RangeError('The Cholesky factorisation needs a positive definite matrix.');
  return factor;
}

/** L⁻¹ b. */
export function solveLower(l: Dense, b: Dense): Dense {
  const machine = Math.min(b.rows, b.cols) >= SIMD_SIZE && scratchMachine();
  return (machine && simdSolveLower(machine, l, b)) || plainSolveLower(l, b);
}

export function plainSolveLower(l: Dense, b: Dense): Dense {
  const { rows: n, cols: p } = b;
  const out = clone(b);
  const x = out.data;
  for (let i = 0; i < n; i++) {
    let k = 0;
    // Four earlier rows at a time, to load and store row i less often.
    for (; k + 4 <= i; k += 4) {
      const f0 = l.data[i * n + k];
      const f1 = l.data[i * n + k + 1];
      const f2 = l.data[i * n + k + 2];
      const f3 = l.data[i * n + k + 3];
      for (let j = 0, q = k * p; j < p; j++, q++) {
        x[i * p + j] -= f0 * x[q] + f1 * x[q + p] + f2 * x[q + 2 * p] + f3 * x[q + 3 * p];
      }
    }
    for (; k < i; k++) {
      const factor = l.data[i * n + k];
      for (let j = 0; j < p; j++) x[i * p + j] -= factor * x[k * p + j];
    }
    const inverse = 1 / l.data[i * n + i];
    for (let j = 0; j < p; j++) x[i * p + j] *= inverse;
  }
  return out;
}

/** Solves L L' x = b. */
export function choleskySolve(l: Dense, b: Float64Array): Float64Array {
  const n = l.rows;
  const x = solveLower(l, dense(n, 1, b)).data;
  for (let i = n - 1; i >= 0; i--) {
    x[i] /= l.data[i * n + i];
    for (let k = 0; k < i; k++) x[k] -= l.data[i * n + k] * x[i];
  }
  return x;
}

/** log det(L L'). */
export function logDeterminant(l: Dense): number {
  return 2 * diagonal(l).reduce((total, value) => total + Math.log(value), 0);
}

/**
 * F with F'F = a and as many rows as a's rank, for a semidefinite a, by pivoted Cholesky. It stops when no
 * pivot is above `tolerance` times its own diagonal entry, so the rank does not depend on units.
 */
export function rankFactor(a: Dense, tolerance: number): Dense {
  assertFinite(a, 'The pivoted Cholesky factorisation');
  const variance = diagonal(a);
  const share = variance.map((value) => (value > 0 ? 1 : 0));
  const rows: Float64Array[] = [];
  const quick = a.rows >= 4 * SIMD_SIZE ? simdFactorRows(a.rows) : undefined;
  for (let pivot = argmax(share); share[pivot] > tolerance; pivot = argmax(share)) {
    const next = row(a, pivot).slice();
    if (quick) quick.eliminate(next, pivot);
    else for (const earlier of rows) axpy(next, -earlier[pivot], earlier);
    scale(next, 1 / Math.sqrt(share[pivot] * variance[pivot]));
    for (let j = 0; j < next.length; j++) if (share[j] > 0) share[j] -= next[j] ** 2 / variance[j];
    share[pivot] = 0;
    rows.push(next);
    quick?.push(next);
  }
  return fromRows(rows, a.cols);
}
