import { addProduct } from './lanes';

/** From one row of a panel to the next: 256 numbers, and a cache line that keeps rows out of each other's sets. */
const ROW: usize = 2112;
/** Rows of b that stay in the second cache while all of a passes. */
const BAND: usize = 96;

/** Four rows of a against two of b. Eight sums, six operands and one product are all that V8 can keep in registers. */
function addTile(a: usize, b: usize, bytes: usize, out: usize, stride: usize): void {
  // prettier-ignore
  let q0 = f64x2.splat(0), q1 = q0, r0 = q0, r1 = q0, s0 = q0, s1 = q0, t0 = q0, t1 = q0;
  const end = a + bytes;
  do {
    const b0 = v128.load(b);
    const b1 = v128.load(b, ROW);
    let x = v128.load(a);
    q0 = addProduct(q0, x, b0);
    q1 = addProduct(q1, x, b1);
    x = v128.load(a, ROW);
    r0 = addProduct(r0, x, b0);
    r1 = addProduct(r1, x, b1);
    x = v128.load(a, 2 * ROW);
    s0 = addProduct(s0, x, b0);
    s1 = addProduct(s1, x, b1);
    x = v128.load(a, 3 * ROW);
    t0 = addProduct(t0, x, b0);
    t1 = addProduct(t1, x, b1);
    a += 16;
    b += 16;
  } while (a < end);
  addTotals(out, q0, q1);
  addTotals(out + stride, r0, r1);
  addTotals(out + 2 * stride, s0, s1);
  addTotals(out + 3 * stride, t0, t1);
}

// @inline
function addTotals(out: usize, first: v128, second: v128): void {
  const totals = f64x2.add(v128.shuffle<f64>(first, second, 0, 2), v128.shuffle<f64>(first, second, 1, 3));
  v128.store(out, f64x2.add(v128.load(out), totals));
}

/** out += a b', for panels whose rows come in fours and have an even length. With `lower`, only tiles that reach the diagonal. Of several `threads`, each takes every so many rows of tiles. */
export function addPanelProduct(
  a: usize,
  aRows: usize,
  b: usize,
  bRows: usize,
  length: usize,
  out: usize,
  lower: bool,
  thread: usize,
  threads: usize,
): void {
  for (let band: usize = 0; band < bRows; band += BAND) {
    for (let i: usize = (lower ? band : 0) + 4 * thread; i < aRows; i += 4 * threads) {
      const end = min(band + BAND, lower ? i + 4 : bRows);
      for (let j = band; j < end; j += 2)
        addTile(a + i * ROW, b + j * ROW, 8 * length, out + 8 * (i * bRows + j), 8 * bRows);
    }
  }
}

/** out = weights' rows, for rows that follow each other. Each may be read and written up to seven numbers past its end. */
export function combineRows(weights: usize, rows: usize, count: usize, length: usize, out: usize): void {
  for (let at: usize = 0; at < 8 * length; at += 64) {
    // prettier-ignore
    let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
    for (let k: usize = 0, x = rows + at; k < count; k++, x += 8 * length) {
      const weight = v128.load64_splat(weights + 8 * k);
      s0 = addProduct(s0, weight, v128.load(x));
      s1 = addProduct(s1, weight, v128.load(x, 16));
      s2 = addProduct(s2, weight, v128.load(x, 32));
      s3 = addProduct(s3, weight, v128.load(x, 48));
    }
    v128.store(out + at, s0);
    v128.store(out + at, s1, 16);
    v128.store(out + at, s2, 32);
    v128.store(out + at, s3, 48);
  }
}

/** Copies rows that follow each other into a panel, with a zero after each. */
export function packPanel(from: usize, rows: usize, length: usize, panel: usize): void {
  for (const end = panel + rows * ROW; panel < end; panel += ROW, from += 8 * length) {
    for (let at: usize = 0; at < 8 * length; at += 16) v128.store(panel + at, v128.load(from + at));
    store<f64>(panel + 8 * length, 0);
  }
}

/** y −= factor x. */
// @inline
function subtractRow(y: usize, factor: f64, x: usize, length: usize): void {
  const lanes = f64x2.splat(-factor);
  for (let at: usize = 0; at < 8 * length; at += 32) {
    v128.store(y + at, addProduct(v128.load(y + at), lanes, v128.load(x + at)));
    v128.store(y + at, addProduct(v128.load(y + at, 16), lanes, v128.load(x + at, 16)), 16);
  }
}

/** Overwrites x with L⁻¹ x. Its rows have a length that is a multiple of four. */
export function solveLower(l: usize, n: usize, x: usize, length: usize): void {
  for (let i: usize = 0; i < n; i++) {
    const row = x + 8 * i * length;
    for (let k: usize = 0; k < i; k++)
      subtractRow(row, load<f64>(l + 8 * (i * n + k)), x + 8 * k * length, length);
    const inverse = f64x2.splat(1 / load<f64>(l + 8 * (i * n + i)));
    for (let at = row; at < row + 8 * length; at += 16) v128.store(at, f64x2.mul(v128.load(at), inverse));
  }
}
