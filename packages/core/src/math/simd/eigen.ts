import { range } from '../../base/lists.js';
import { dense, row, type Dense } from '../linalg/dense.js';
import type { Reduction } from '../linalg/reduction.js';
import { machineFor } from './machine.js';

/** Rotations that are applied together. */
const BATCH = 8192;

/** Undefined without WebAssembly. The reduction lies in the machine, so no other kernel may run while it is in use. */
export function simdReduction(a: Dense): Reduction | undefined {
  const n = a.rows;
  // An odd number of cache lines, with eight zeros or more after each row.
  const stride = 8 * ((Math.ceil(n / 8) + 1) | 1);
  const [basis, offDiagonal, work, rotations] = [n, 2 * n, 2 * n + 1, 2 * n + 2].map((rows) => rows * stride);
  const machine = machineFor(rotations + 3 * BATCH);
  if (!machine) return undefined;
  const { routines, numbers } = machine;
  numbers.fill(0, 0, basis).fill(0, offDiagonal, rotations);
  for (let i = 0; i < n; i++) numbers.set(row(a, i), i * stride);
  routines.tridiagonalize(0, n, 8 * stride, 8 * offDiagonal, 8 * work);
  let pending = 0;
  const flush = (): void => {
    routines.rotateChains(8 * basis, n, 8 * stride, 8 * rotations, pending);
    pending = 0;
  };
  return {
    diagonal: Float64Array.from(range(n), (i) => numbers[i * stride + i]),
    offDiagonal: numbers.slice(offDiagonal, offDiagonal + n),
    reflectors: range(n - 1).map((k) => numbers.subarray(k * stride + k + 1, k * stride + n)),
    basis() {
      numbers.fill(0, basis, offDiagonal);
      routines.buildBasis(0, n, 8 * stride, 8 * basis);
      return {
        rotate(i, c, s) {
          const at = rotations + 3 * pending;
          numbers[at] = i;
          numbers[at + 1] = c;
          numbers[at + 2] = s;
          if (++pending === BATCH) flush();
        },
        rows(order) {
          flush();
          const out = dense(order.length, n);
          order.forEach((i, k) =>
            out.data.set(numbers.subarray(basis + i * stride, basis + i * stride + n), k * n),
          );
          return out;
        },
      };
    },
  };
}
