import { range } from '../../base/lists.js';
import { assertFinite, dense, row, submatrix, type Dense } from '../linalg/dense.js';
import { absoluteSum, dot } from '../linalg/vector.js';

/**
 * Minimise −tr(TΠ) + ρ Σ|Π_jk| over the symmetric Π for which Σ^½ Π Σ^½ is in the Fantope: eigenvalues in
 * [0, 1] and a trace of at most K.
 */
export interface Program {
  /** T: symmetric, within the range of Σ, possibly indefinite. */
  kernel: Dense;
  /** Σ: semidefinite with a unit diagonal, possibly singular. */
  covariance: Dense;
  /** K. */
  dimension: number;
  rho: number;
}

/** A symmetric matrix that is zero outside some columns. */
export interface Block {
  columns: number[];
  matrix: Dense;
}

export interface Solution {
  /** Ascending. Π is zero outside them, and none of them is all zero. */
  columns: number[];
  /** Π on those columns. */
  projection: Dense;
  objective: number;
  iterations: number;
  converged: boolean;
  /** For warm starts: the X for which Σ^½ X Σ^½ is the Fantope constraint's multiplier. */
  multiplier: Block;
}

export interface SolverOptions {
  /** Absolute, on the scale of the objective and of the Fantope's eigenvalues. */
  tolerance?: number;
  maxIterations?: number;
  /** A solution on the same columns, for any ρ and K. */
  start?: Solution;
}

export const DEFAULT_TOLERANCE = 5e-7;
export const DEFAULT_MAX_ITERATIONS = 20_000;

export function checkCount(name: string, value: number): void {
  if (Number.isInteger(value) && value >= 1) return;
  throw new RangeError(`${name} must be a whole number of at least 1, not ${value}.`);
}

export function checkProgram({ kernel, covariance, dimension, rho }: Program, options: SolverOptions): void {
  const d = covariance.rows;
  if (covariance.cols !== d || kernel.rows !== d || kernel.cols !== d) {
    throw new RangeError(
      'The kernel and the covariance must be square and of one size, ' +
        `not ${kernel.rows} x ${kernel.cols} and ${d} x ${covariance.cols}.`,
    );
  }
  assertFinite(kernel, 'The convex program');
  assertFinite(covariance, 'The convex program');
  checkCount('dimension', dimension);
  if (!(rho >= 0 && rho < Infinity)) throw new RangeError(`rho must be finite and at least 0, not ${rho}.`);
  const { tolerance = DEFAULT_TOLERANCE, maxIterations = DEFAULT_MAX_ITERATIONS, start } = options;
  if (!(tolerance > 0 && tolerance < Infinity)) {
    throw new RangeError(`tolerance must be finite and above 0, not ${tolerance}.`);
  }
  checkCount('maxIterations', maxIterations);
  if (start?.multiplier.columns.some((j) => j >= d)) {
    throw new RangeError(`The start belongs to a program with more than these ${d} columns.`);
  }
}

/** The program with Π held at zero outside these columns. */
export function restrict(program: Program, columns: readonly number[]): Program {
  const { kernel, covariance } = program;
  return { ...program, kernel: submatrix(kernel, columns), covariance: submatrix(covariance, columns) };
}

export function objectiveAt({ kernel, rho }: Program, projection: Dense): number {
  return rho * absoluteSum(projection.data) - dot(kernel.data, projection.data);
}

/** Drops the zero columns of a matrix whose columns have these indices. */
export function support(matrix: Dense, columns: readonly number[] = range(matrix.rows)): Block {
  const kept = range(matrix.rows).filter((i) => row(matrix, i).some((value) => value !== 0));
  return { columns: kept.map((i) => columns[i]), matrix: submatrix(matrix, kept) };
}

/** The block's entries on other columns. */
export function embed({ columns, matrix }: Block, target: readonly number[]): Dense {
  const position = new Map(columns.map((j, i) => [j, i]));
  const source = target.map((j) => position.get(j) ?? -1);
  const n = target.length;
  const out = dense(n, n);
  for (let i = 0; i < n; i++) {
    if (source[i] < 0) continue;
    const from = row(matrix, source[i]);
    for (let j = 0; j < n; j++) if (source[j] >= 0) out.data[i * n + j] = from[source[j]];
  }
  return out;
}

export function clip(value: number, limit: number): number {
  return value > limit ? limit : value < -limit ? -limit : value;
}

/** Moves every entry towards zero by `threshold`, stopping there. */
export function softThreshold(a: Dense, threshold: number): Dense {
  const out = dense(a.rows, a.cols);
  for (let i = 0; i < a.data.length; i++) out.data[i] = a.data[i] - clip(a.data[i], threshold);
  return out;
}
