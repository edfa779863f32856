import { dense, type Dense } from '../linalg/dense.js';
import { copyNumbers } from '../linalg/vector.js';
import { SCRATCH_LENGTH, type Machine } from './machine.js';

/** A panel has up to `rows` rows of up to `length` numbers, `stride` apart, as the routine expects. */
const PANEL = { rows: 512, length: 256, stride: 264 };
const [LEFT, RIGHT, SUMS] = [0, 1, 2].map((place) => place * PANEL.rows * PANEL.stride);

function inFours(count: number): number {
  return 4 * Math.ceil(count / 4);
}

function pack(
  { cols, data }: Dense,
  first: number,
  rows: number,
  start: number,
  length: number,
  numbers: Float64Array,
  at: number,
): void {
  for (let i = 0; i < rows; i++) {
    copyNumbers(data, (first + i) * cols + start, length, numbers, at + i * PANEL.stride);
    numbers[at + i * PANEL.stride + length] = 0;
  }
  numbers.fill(0, at + rows * PANEL.stride, at + inFours(rows) * PANEL.stride);
}

/** a b'. With `lower`, entries above the diagonal may be left out. An entry's rounding depends on its two rows alone. */
export function simdProduct({ routines, numbers }: Machine, a: Dense, b: Dense, lower: boolean): Dense {
  const out = dense(a.rows, b.rows);
  for (let i = 0; i < a.rows; i += PANEL.rows) {
    for (let j = 0; j < (lower ? i + 1 : b.rows); j += PANEL.rows) {
      const [m, p] = [Math.min(PANEL.rows, a.rows - i), Math.min(PANEL.rows, b.rows - j)];
      const right = a === b && i === j ? LEFT : RIGHT;
      numbers.fill(0, SUMS, SUMS + inFours(m) * inFours(p));
      for (let start = 0; start < a.cols; start += PANEL.length) {
        const length = Math.min(PANEL.length, a.cols - start);
        pack(a, i, m, start, length, numbers, LEFT);
        if (right === RIGHT) pack(b, j, p, start, length, numbers, RIGHT);
        routines.addPanelProduct(
          8 * LEFT,
          inFours(m),
          8 * right,
          inFours(p),
          length + (length % 2),
          8 * SUMS,
          Number(lower && i === j),
        );
      }
      for (let k = 0; k < m; k++)
        copyNumbers(numbers, SUMS + k * inFours(p), p, out.data, (i + k) * b.rows + j);
    }
  }
  return out;
}

/** a b without a transpose, for a few long rows. Undefined if they do not fit. */
export function simdCombination({ routines, numbers }: Machine, a: Dense, b: Dense): Dense | undefined {
  const [weights, sums] = [b.data.length + 8, b.data.length + 8 + a.data.length];
  if (sums + a.rows * b.cols + 8 > SCRATCH_LENGTH) return undefined;
  numbers.set(b.data);
  numbers.set(a.data, weights);
  for (let i = 0; i < a.rows; i++)
    routines.combineRows(8 * (weights + i * a.cols), 0, b.rows, b.cols, 8 * (sums + i * b.cols));
  return dense(a.rows, b.cols, numbers.slice(sums, sums + a.rows * b.cols));
}
