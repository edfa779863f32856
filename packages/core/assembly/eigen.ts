// Rows lie `stride` bytes apart, and are followed by at least eight zeros, so that no loop needs a last odd step.
import { addProduct, total } from './lanes';

function dot(a: usize, b: usize, length: usize): f64 {
  // prettier-ignore
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  for (const end = a + 8 * length; a < end; a += 64, b += 64) {
    s0 = addProduct(s0, v128.load(a), v128.load(b));
    s1 = addProduct(s1, v128.load(a, 16), v128.load(b, 16));
    s2 = addProduct(s2, v128.load(a, 32), v128.load(b, 32));
    s3 = addProduct(s3, v128.load(a, 48), v128.load(b, 48));
  }
  return total(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
}

/** y += factor x. */
function axpy(y: usize, factor: f64, x: usize, length: usize): void {
  const lanes = f64x2.splat(factor);
  for (const end = y + 8 * length; y < end; y += 64, x += 64) {
    v128.store(y, addProduct(v128.load(y), lanes, v128.load(x)));
    v128.store(y, addProduct(v128.load(y, 16), lanes, v128.load(x, 16)), 16);
    v128.store(y, addProduct(v128.load(y, 32), lanes, v128.load(x, 32)), 32);
    v128.store(y, addProduct(v128.load(y, 48), lanes, v128.load(x, 48)), 48);
  }
}

/** y += p u + q v. */
function addPair(y: usize, p: f64, u: usize, q: f64, v: usize, length: usize): void {
  const first = f64x2.splat(p);
  const second = f64x2.splat(q);
  for (const end = y + 8 * length; y < end; y += 32, u += 32, v += 32) {
    v128.store(y, addProduct(addProduct(v128.load(y), first, v128.load(u)), second, v128.load(v)));
    v128.store(
      y,
      addProduct(addProduct(v128.load(y, 16), first, v128.load(u, 16)), second, v128.load(v, 16)),
      16,
    );
  }
}

/** Overwrites x with v, such that I − v v' maps it to a multiple of the first axis. Returns that multiple. */
function makeReflector(x: usize, length: usize): f64 {
  const size = sqrt(dot(x, x, length));
  const first = load<f64>(x);
  const image = first > 0 ? -size : size;
  const factor = size == 0 ? 0 : 1 / (sqrt(size) * sqrt(size + abs(first)));
  store<f64>(x, first - image);
  for (const end = x + 8 * length; x < end; x += 8) store<f64>(x, load<f64>(x) * factor);
  return image;
}

/** Householder's reduction of the upper triangle. Row k is left with its diagonal entry, and then reflector k. */
export function tridiagonalize(matrix: usize, n: usize, stride: usize, offDiagonal: usize, w: usize): void {
  for (let k: usize = 0; k + 1 < n; k++) {
    const m = n - k - 1;
    const v = matrix + k * stride + 8 * (k + 1);
    store<f64>(offDiagonal + 8 * k, makeReflector(v, m));
    // The trailing block A becomes A − v w' − w v', with w = A v − (v'A v / 2) v.
    memory.fill(w, 0, 8 * (m + 8));
    for (let i: usize = 0, row = v + stride; i < m; i++, row += stride + 8) {
      store<f64>(w + 8 * i, load<f64>(w + 8 * i) + dot(row, v + 8 * i, m - i));
      axpy(w + 8 * i + 8, load<f64>(v + 8 * i), row + 8, m - i - 1);
    }
    axpy(w, -dot(w, v, m) / 2, v, m);
    for (let i: usize = 0, row = v + stride; i < m; i++, row += stride + 8)
      addPair(row, -load<f64>(v + 8 * i), w + 8 * i, -load<f64>(w + 8 * i), v + 8 * i, m - i);
  }
}

/** Rows that share each reflector while it is in the first cache. */
const GROUP: usize = 8;

/** Fills zeroed rows with Q', from the reflectors that `tridiagonalize` left. */
export function buildBasis(matrix: usize, n: usize, stride: usize, basis: usize): void {
  for (let first: usize = 0; first < n; first += GROUP) {
    const end = min(n, first + GROUP);
    for (let i = first; i < end; i++) store<f64>(basis + i * stride + 8 * i, 1);
    for (let after = end - 1; after > 0; after--) {
      const v = matrix + (after - 1) * stride + 8 * after;
      for (let i = max(first, after); i < end; i++) {
        const row = basis + i * stride + 8 * after;
        axpy(row, -dot(v, row, n - after), v, n - after);
      }
    }
  }
}

/** Stores s x + c carried in the next row, and returns c x − s carried. */
// @inline
function rotate(row: usize, next: usize, c: v128, s: v128, carried: v128): v128 {
  const x = v128.load(row);
  v128.store(next, addProduct(f64x2.mul(s, x), c, carried));
  return f64x2.sub(f64x2.mul(c, x), f64x2.mul(s, carried));
}

/**
 * Applies rotations (i, c, s) of rows i and i + 1, eight columns at a time. Within a sweep, in which i falls by one, the
 * row that two rotations share stays in registers.
 */
export function rotateChains(basis: usize, n: usize, stride: usize, rotations: usize, count: usize): void {
  for (let strip = basis; strip < basis + 8 * n; strip += 64)
    rotateStrip(strip, stride, rotations, rotations + 24 * count);
}

function rotateStrip(strip: usize, stride: usize, at: usize, end: usize): void {
  while (at < end) {
    let i = load<f64>(at);
    let next = strip + (usize(i) + 1) * stride;
    // prettier-ignore
    let x0 = v128.load(next), x1 = v128.load(next, 16), x2 = v128.load(next, 32), x3 = v128.load(next, 48);
    do {
      const c = v128.load64_splat(at, 8);
      const s = v128.load64_splat(at, 16);
      const row = next - stride;
      x0 = rotate(row, next, c, s, x0);
      x1 = rotate(row + 16, next + 16, c, s, x1);
      x2 = rotate(row + 32, next + 32, c, s, x2);
      x3 = rotate(row + 48, next + 48, c, s, x3);
      next = row;
      at += 24;
      i--;
    } while (at < end && load<f64>(at) == i);
    v128.store(next, x0);
    v128.store(next, x1, 16);
    v128.store(next, x2, 32);
    v128.store(next, x3, 48);
  }
}
