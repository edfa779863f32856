import { helpedMachine, scratchMachine } from '../simd/machine.js';
import { simdCombination, simdProduct } from '../simd/products.js';
import { dense, row, transpose, type Dense } from './dense.js';

/**
 * Fills out with a b', two rows of a against four of b at a time: eight sums share six loads.
 * With `lower`, tiles wholly above the diagonal are skipped.
 */
export function plainProduct(a: Dense, b: Dense, lower: boolean): Dense {
  const { rows: m, cols: n, data: x } = a;
  const { rows: p, data: y } = b;
  const out = new Float64Array(m * p);
  for (let i = 0; i < m; i += 2) {
    const i1 = Math.min(i + 1, m - 1);
    const a0 = i * n;
    const a1 = i1 * n;
    const end = lower ? i1 + 1 : p;
    let j = 0;
    for (; j + 4 <= end; j += 4) {
      const b0 = j * n;
      const b1 = b0 + n;
      const b2 = b1 + n;
      const b3 = b2 + n;
      // prettier-ignore
      let s0 = 0, s1 = 0, s2 = 0, s3 = 0, t0 = 0, t1 = 0, t2 = 0, t3 = 0;
      for (let k = 0; k < n; k++) {
        const u = x[a0 + k];
        const v = x[a1 + k];
        const w0 = y[b0 + k];
        const w1 = y[b1 + k];
        const w2 = y[b2 + k];
        const w3 = y[b3 + k];
        s0 += u * w0;
        s1 += u * w1;
        s2 += u * w2;
        s3 += u * w3;
        t0 += v * w0;
        t1 += v * w1;
        t2 += v * w2;
        t3 += v * w3;
      }
      const top = i * p + j;
      const bottom = i1 * p + j;
      out[top] = s0;
      out[top + 1] = s1;
      out[top + 2] = s2;
      out[top + 3] = s3;
      out[bottom] = t0;
      out[bottom + 1] = t1;
      out[bottom + 2] = t2;
      out[bottom + 3] = t3;
    }
    for (; j < end; j++) {
      let s = 0;
      let t = 0;
      for (let k = 0, b0 = j * n; k < n; k++) {
        s += x[a0 + k] * y[b0 + k];
        t += x[a1 + k] * y[b0 + k];
      }
      out[i * p + j] = s;
      out[i1 * p + j] = t;
    }
  }
  return dense(m, p, out);
}

/** Fewer multiplications than this do not pay for the copy into WebAssembly's memory. */
const SIMD_WORK = 2000;
const FEW_ROWS = 8;
/** Fewer rows than a tile has do not pay for a transpose. */
const TILE_ROWS = 4;
/** From this many rows on both sides, a panel takes far longer than waking a thread does. */
const HELPED_ROWS = 256;

function tiledProduct(a: Dense, b: Dense, lower: boolean): Dense {
  if (b.cols !== a.cols)
    throw new RangeError(`Cannot multiply rows of length ${a.cols} by rows of length ${b.cols}.`);
  const large = Math.min(a.rows, b.rows, a.cols) >= HELPED_ROWS;
  const machine =
    a.cols >= 8 && a.data.length * b.rows >= SIMD_WORK && ((large && helpedMachine()) || scratchMachine());
  return machine ? simdProduct(machine, a, b, lower) : plainProduct(a, b, lower);
}

/** a b': the inner product of each row of a with each row of b. */
export function crossProduct(a: Dense, b: Dense): Dense {
  return tiledProduct(a, b, false);
}

/** a b' where that is known to be symmetric: half the work, and exactly symmetric. */
export function symmetricProduct(a: Dense, b: Dense): Dense {
  const out = tiledProduct(a, b, true);
  const { rows: n, data } = out;
  for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) data[j * n + i] = data[i * n + j];
  return out;
}

/** a a'. */
export function gram(a: Dense): Dense {
  return symmetricProduct(a, a);
}

/** a b. */
export function multiply(a: Dense, b: Dense): Dense {
  const machine =
    Math.min(a.rows, a.cols) <= FEW_ROWS &&
    a.cols === b.rows &&
    a.data.length * b.cols >= SIMD_WORK / 4 &&
    scratchMachine();
  return (machine && simdCombination(machine, a, b)) || crossProduct(a, transpose(b));
}

/**
 * a b, where the rounding of a column of the result depends on a and on that column of b alone. {@link multiply} also
 * chooses its order of summation by how many columns b has.
 */
export function multiplyColumns(a: Dense, b: Dense): Dense {
  if (a.rows >= TILE_ROWS) {
    const machine = a.cols >= 8 && scratchMachine();
    return machine ? simdProduct(machine, a, transpose(b), false) : plainProduct(a, transpose(b), false);
  }
  const out = dense(a.rows, b.cols);
  for (let i = 0; i < a.rows; i++) out.data.set(combineRows(b, row(a, i)), i * b.cols);
  return out;
}

/** a s a' for a symmetric s. */
export function congruence(a: Dense, s: Dense): Dense {
  return symmetricProduct(crossProduct(a, s), a);
}

/** a x. */
export function apply(a: Dense, x: Float64Array): Float64Array {
  const out = new Float64Array(a.rows);
  for (let i = 0; i < a.rows; i++) {
    let total = 0;
    for (let j = 0; j < a.cols; j++) total += a.data[i * a.cols + j] * x[j];
    out[i] = total;
  }
  return out;
}

/** a' x: the rows of a, weighted and added. */
export function combineRows(a: Dense, x: ArrayLike<number>): Float64Array {
  const out = new Float64Array(a.cols);
  for (let i = 0; i < a.rows; i++) {
    const weight = x[i];
    for (let j = 0; j < a.cols; j++) out[j] += weight * a.data[i * a.cols + j];
  }
  return out;
}
