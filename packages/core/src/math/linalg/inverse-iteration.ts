import { dense, row, type Dense } from './dense.js';
import { reflect } from './householder.js';
import type { Tridiagonal } from './reduction.js';
import { axpy, dot, norm, scale } from './vector.js';

const MAX_STEPS = 8;
/** Of the residual, as a share of the matrix's size. */
const TOLERANCE = 1e-13;

/** Solves (T − shift I) x = b in place, by elimination with row exchanges. A pivot below `floor` is raised to it. */
function solveShifted(
  { diagonal, offDiagonal }: Tridiagonal,
  shift: number,
  floor: number,
  x: Float64Array,
): void {
  const n = x.length;
  const [pivots, first, second] = [
    diagonal.map((value) => value - shift),
    offDiagonal.slice(),
    new Float64Array(n),
  ];
  for (let i = 0; i < n; i++) {
    const below = offDiagonal[i];
    if (Math.abs(below) > Math.max(Math.abs(pivots[i]), floor)) {
      const factor = pivots[i] / below;
      [pivots[i], first[i], second[i], pivots[i + 1], first[i + 1]] = [
        below,
        pivots[i + 1],
        first[i + 1],
        first[i] - factor * pivots[i + 1],
        -factor * first[i + 1],
      ];
      [x[i], x[i + 1]] = [x[i + 1], x[i] - factor * x[i + 1]];
      continue;
    }
    if (Math.abs(pivots[i]) < floor) pivots[i] = floor;
    if (i + 1 === n) break;
    pivots[i + 1] -= (below / pivots[i]) * first[i];
    x[i + 1] -= (below / pivots[i]) * x[i];
  }
  for (let i = n - 1; i >= 0; i--)
    x[i] = (x[i] - first[i] * (x[i + 1] ?? 0) - second[i] * (x[i + 2] ?? 0)) / pivots[i];
}

function residual({ diagonal, offDiagonal }: Tridiagonal, value: number, x: Float64Array): number {
  return norm(
    x.map(
      (entry, i) =>
        (diagonal[i] - value) * entry +
        offDiagonal[i] * (x[i + 1] ?? 0) +
        (i > 0 ? offDiagonal[i - 1] * x[i - 1] : 0),
    ),
  );
}

/** The eigenvectors of Q T Q' for some of its eigenvalues; undefined if one did not converge, as in a tight cluster. */
export function inverseIteration(
  reduced: Tridiagonal,
  values: Float64Array,
  size: number,
): Dense | undefined {
  const vectors = dense(values.length, reduced.diagonal.length);
  for (const [k, value] of values.entries()) {
    const x = row(vectors, k);
    // Any start will do that has a part along the eigenvector.
    for (let i = 0; i < x.length; i++) x[i] = Math.sin((i + 1) * (k + Math.SQRT2) * (i + Math.E));
    for (let step = 0; step < 2 || !(residual(reduced, value, x) <= TOLERANCE * size); step++) {
      if (step === MAX_STEPS) return undefined;
      solveShifted(reduced, value, Number.EPSILON * size, x);
      // Twice, since most of x may lie along the earlier vectors.
      for (let pass = 0; pass < 2 * k; pass++)
        axpy(x, -dot(x, row(vectors, pass % k)), row(vectors, pass % k));
      scale(x, 1 / norm(x));
    }
  }
  for (let k = 0; k < vectors.rows; k++)
    for (let j = reduced.reflectors.length - 1; j >= 0; j--)
      reflect(reduced.reflectors[j], row(vectors, k), j + 1);
  return vectors;
}
