import { logGrid } from '../../../../math/linalg/vector.js';
import { leastScore, type Trial } from '../../../../toolkit/tune.js';
import {
  EMPTY_FIT,
  quadraticForm,
  sparseDot,
  workingSetLasso,
  type LazyLasso,
  type SparseFit,
  type Task,
} from './working-set-lasso.js';

const GRID = 50;
/** Enough to rank penalties. The chosen one is solved again. */
export const PATH_TOLERANCE = 1e-6;
export const FINAL_TOLERANCE = 1e-10;
/** Keeps the logarithm of a perfect fit finite. */
const MIN_RESIDUAL = 1e-12;

/** Its value is the penalty. */
export interface PathPoint extends Trial {
  fit: SparseFit;
}

/** Scores each fit along a path in turn; lower is better, and Infinity ends the path. */
export type Criterion = (fit: SparseFit, penalty: number) => Task<number>;

/** The least penalty that leaves no column. */
export function largestPenalty({ target, weights }: Omit<LazyLasso, 'rows'>): number {
  return target.reduce(
    (most, value, j) => (weights[j] > 0 ? Math.max(most, Math.abs(value) / weights[j]) : most),
    0,
  );
}

/**
 * Scored fits from the empty one down. The path ends once the score has stopped falling for a while, and sooner on a
 * wide table, where its far end would need most of the covariance matrix.
 */
export function* scoredPath(lasso: LazyLasso, rows: number, criterion: Criterion): Task<PathPoint[]> {
  const largest = largestPenalty(lasso);
  if (largest === 0) return [{ value: 0, score: 0, selected: 0, fit: EMPTY_FIT }];
  const [depth, patience] = rows <= lasso.target.length ? [1e-2, 5] : [1e-3, 10];
  const points: PathPoint[] = [];
  let fit = EMPTY_FIT;
  for (const penalty of logGrid(largest, depth * largest, GRID)) {
    if (points.length > 0) fit = yield* workingSetLasso(lasso, penalty, fit, PATH_TOLERANCE);
    const score = yield* criterion(fit, penalty);
    if (score === Infinity && points.length > 1) break;
    points.push({ value: penalty, score, selected: fit.support.length, fit });
    if (points.length - points.indexOf(leastScore(points)) > patience) break;
  }
  return points;
}

/** The share of a response's variance that a fit leaves. */
export function* unexplained(lasso: LazyLasso, variance: number, fit: SparseFit): Task<number> {
  const change = (yield* quadraticForm(lasso.rows, fit)) - 2 * sparseDot(fit, lasso.target);
  return Math.max(MIN_RESIDUAL, 1 + change / variance);
}

/** BIC, or its extended form, for a response of this variance. */
export function informationCriterion(
  kind: 'bic' | 'ebic',
  lasso: LazyLasso,
  variance: number,
  rows: number,
): Criterion {
  const price = Math.log(rows) + (kind === 'ebic' ? 2 * Math.log(lasso.target.length) : 0);
  return function* (fit) {
    const { length } = fit.support;
    // With enough columns the residual goes to zero, and the criterion with it.
    if (length > rows / Math.log(rows)) return Infinity;
    return rows * Math.log(yield* unexplained(lasso, variance, fit)) + length * price;
  };
}
