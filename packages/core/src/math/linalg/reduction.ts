import type { Dense } from './dense.js';

/** a = Q T Q' with T tridiagonal. Reflector k acts on the entries after k. */
export interface Tridiagonal {
  diagonal: Float64Array;
  /** Entry k joins rows k and k + 1; the last is zero. */
  offDiagonal: Float64Array;
  reflectors: Float64Array[];
}

/** Q', as the QL iteration turns it into the eigenvectors. */
export interface Basis {
  /** Of rows i and i + 1. */
  rotate(i: number, c: number, s: number): void;
  rows(order: readonly number[]): Dense;
}

export interface Reduction extends Tridiagonal {
  basis(): Basis;
}
