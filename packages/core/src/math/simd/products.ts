import { dense, type Dense } from '../linalg/dense.js';
import { copyNumbers } from '../linalg/vector.js';
import { machineFor, SCRATCH_LENGTH, type Machine } from './machine.js';

/** A panel has up to `rows` rows of up to `length` numbers, `stride` apart, as the routine expects. */
const PANEL = { rows: 512, length: 256, stride: 264 };
const [LEFT, RIGHT, STAGE, SUMS] = [0, 1, 2, 3].map((place) => place * PANEL.rows * PANEL.stride);

function inFours(count: number): number {
  return 4 * Math.ceil(count / 4);
}

function pack(
  { routines, numbers }: Machine,
  { cols, data }: Dense,
  first: number,
  rows: number,
  start: number,
  length: number,
  at: number,
): void {
  if (length === cols) {
    // Short rows would each cost more to address than to copy.
    copyNumbers(data, first * cols, rows * cols, numbers, STAGE);
    routines.packPanel(8 * STAGE, rows, length, 8 * at);
  } else {
    for (let i = 0; i < rows; i++) {
      copyNumbers(data, (first + i) * cols + start, length, numbers, at + i * PANEL.stride);
      numbers[at + i * PANEL.stride + length] = 0;
    }
  }
  numbers.fill(0, at + rows * PANEL.stride, at + inFours(rows) * PANEL.stride);
}

/** a b'. With `lower`, entries above the diagonal may be left out. An entry's rounding depends on its two rows alone. */
export function simdProduct(machine: Machine, a: Dense, b: Dense, lower: boolean): Dense {
  const { routines, numbers } = machine;
  const out = dense(a.rows, b.rows);
  for (let i = 0; i < a.rows; i += PANEL.rows) {
    for (let j = 0; j < (lower ? i + 1 : b.rows); j += PANEL.rows) {
      const [m, p] = [Math.min(PANEL.rows, a.rows - i), Math.min(PANEL.rows, b.rows - j)];
      const right = a === b && i === j ? LEFT : RIGHT;
      const width = p + (p % 2);
      numbers.fill(0, SUMS, SUMS + inFours(m) * width);
      for (let start = 0; start < a.cols; start += PANEL.length) {
        const length = Math.min(PANEL.length, a.cols - start);
        pack(machine, a, i, m, start, length, LEFT);
        if (right === RIGHT) pack(machine, b, j, p, start, length, RIGHT);
        const panels = [
          8 * LEFT,
          inFours(m),
          8 * right,
          width,
          length + (length % 2),
          8 * SUMS,
          Number(lower && i === j),
        ];
        const helped = machine.helper?.start([...panels, 1, 2]);
        routines.addPanelProduct(...panels, 0, helped ? 2 : 1);
        if (helped) machine.helper?.finish();
      }
      for (let k = 0; k < m; k++) copyNumbers(numbers, SUMS + k * width, p, out.data, (i + k) * b.rows + j);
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

/** L⁻¹ b. Undefined if they do not fit. */
export function simdSolveLower({ routines, numbers }: Machine, l: Dense, b: Dense): Dense | undefined {
  const [at, width] = [l.data.length, inFours(b.cols)];
  if (at + b.rows * width > SCRATCH_LENGTH) return undefined;
  numbers.set(l.data);
  numbers.fill(0, at, at + b.rows * width);
  for (let i = 0; i < b.rows; i++) copyNumbers(b.data, i * b.cols, b.cols, numbers, at + i * width);
  routines.solveLower(0, l.rows, 8 * at, width);
  const out = dense(b.rows, b.cols);
  for (let i = 0; i < b.rows; i++) copyNumbers(numbers, at + i * width, b.cols, out.data, i * b.cols);
  return out;
}

/** Rows of a factor, as they are found. */
interface FactorRows {
  push(values: Float64Array): void;
  /** Takes from `next` each row times its entry at the pivot. */
  eliminate(next: Float64Array, pivot: number): void;
}

/** For up to n rows of length n. No other kernel may run while it is in use. */
export function simdFactorRows(n: number): FactorRows | undefined {
  const [weights, sums] = [n * n + 8, n * n + 8 + n];
  const machine = machineFor(sums + n + 8);
  if (!machine) return undefined;
  const { routines, numbers } = machine;
  let count = 0;
  return {
    push: (values) => numbers.set(values, n * count++),
    eliminate(next, pivot) {
      for (let k = 0; k < count; k++) numbers[weights + k] = numbers[k * n + pivot];
      routines.combineRows(8 * weights, 0, count, n, 8 * sums);
      for (let j = 0; j < n; j++) next[j] -= numbers[sums + j];
    },
  };
}
