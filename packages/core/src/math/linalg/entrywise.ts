/** Matrices taken entry by entry. A result is a new matrix. */
import { clone, dense, tabulate, type Dense } from './dense.js';
import { dot } from './vector.js';

/** `place` counts along the rows, as `data` does. */
export function mapEntries(a: Dense, entry: (value: number, place: number) => number): Dense {
  return dense(a.rows, a.cols, a.data.map(entry));
}

export function mapByColumn(a: Dense, entry: (value: number, column: number) => number): Dense {
  return tabulate(a.rows, a.cols, (i, j) => entry(a.data[i * a.cols + j], j));
}

/** a + diag(values). */
export function plusDiagonal(a: Dense, values: ArrayLike<number>): Dense {
  const out = clone(a);
  for (let i = 0; i < a.rows; i++) out.data[i * a.cols + i] += values[i];
  return out;
}

/** tr(a b'). */
export function inner(a: Dense, b: Dense): number {
  return dot(a.data, b.data);
}
