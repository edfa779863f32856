import type { Dense } from './dense.js';

/** A plane rotation in place: rows (i, j) become (c i − s j, s i + c j). */
export function rotateRows(a: Dense, i: number, j: number, c: number, s: number): void {
  const { cols: n, data } = a;
  for (let k = 0, p = i * n, q = j * n; k < n; k++, p++, q++) {
    const first = data[p];
    const second = data[q];
    data[p] = c * first - s * second;
    data[q] = s * first + c * second;
  }
}
