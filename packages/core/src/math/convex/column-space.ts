import { range } from '../../base/lists.js';
import { rankFactor } from '../linalg/cholesky.js';
import { row, transpose, type Dense } from '../linalg/dense.js';
import { RANK_TOLERANCE } from '../linalg/eigen.js';
import { lq } from '../linalg/qr.js';
import { argmax, axpy, dot, scale } from '../linalg/vector.js';

/** The linear dependence among a covariance's columns. */
export class ColumnSpace {
  /** The columns that take part in some dependence. */
  readonly dependent: number[];
  /** The inner products of its columns are the covariances. */
  readonly #factor: Dense;

  constructor(covariance: Dense) {
    const factor = rankFactor(covariance, RANK_TOLERANCE);
    this.#factor = factor;
    this.dependent = [];
    if (factor.rows === covariance.rows) return;
    // A column is free of dependence exactly when its axis lies within Σ's range.
    const axes = transpose(lq(factor).basis);
    this.dependent = range(axes.rows).filter((j) => dot(row(axes, j), row(axes, j)) < 1 - 1e-12);
  }

  /** Columns that, with the given ones, span all the others. The least explained come first. */
  complement(columns: readonly number[]): number[] {
    const rest = transpose(this.#factor);
    const rows = range(rest.rows).map((j) => row(rest, j));
    const eliminate = (candidates: readonly number[]): number[] => {
      const chosen: number[] = [];
      while (chosen.length < candidates.length) {
        const shares = candidates.map((j) => dot(rows[j], rows[j]));
        const best = argmax(shares);
        if (shares[best] <= RANK_TOLERANCE) break;
        const direction = scale(rows[candidates[best]].slice(), 1 / Math.sqrt(shares[best]));
        for (const other of rows) axpy(other, -dot(other, direction), direction);
        chosen.push(candidates[best]);
      }
      return chosen;
    };
    eliminate(columns);
    return eliminate(range(rest.rows));
  }
}
