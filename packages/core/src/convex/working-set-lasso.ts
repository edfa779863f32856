import { dense } from '../linalg/dense.js';
import { axpy, range } from '../linalg/vector.js';
import { gramLasso } from './gram-lasso.js';

/** Row j of a Gram matrix, or undefined if it is not at hand, which orders it. */
export type LazyRows = (j: number) => Float64Array | undefined;

/** A computation that pauses until the rows that it ordered have come. */
export type Task<Result> = Generator<void, Result, void>;

export interface LazyLasso {
  rows: LazyRows;
  target: Float64Array;
  /** Each coefficient's share of the penalty. A column of weight zero is left out. */
  weights: Float64Array;
}

export interface SparseFit {
  /** The columns with a coefficient, ascending. */
  support: number[];
  values: number[];
  converged: boolean;
}

export const EMPTY_FIT: SparseFit = { support: [], values: [], converged: true };

/** Columns whose gradient reaches this share of the penalty are likely to enter soon, so they share an order. */
const NEARLY = 0.9;
/** The working set grows by at most this many columns at a time, or doubles. */
const BATCH = 16;
/** A column that repeats an active one sits on the bound, and only rounding would let it in. */
const ROUNDING = 1e-9;

/** Runs tasks side by side, so that their orders share a pause. */
export function* together<Result>(tasks: readonly Task<Result>[]): Task<Result[]> {
  let states = tasks.map((task) => task.next());
  while (states.some(({ done }) => !done)) {
    yield;
    states = states.map((state, i) => (state.done ? state : tasks[i].next()));
  }
  return states.map(({ value }) => value as Result);
}

export function* rowsAt(rows: LazyRows, wanted: readonly number[]): Task<Float64Array[]> {
  for (;;) {
    const found = wanted.map((j) => rows(j));
    if (found.every((each) => each !== undefined)) return found;
    yield;
  }
}

/** b'v. */
export function sparseDot({ support, values }: Omit<SparseFit, 'converged'>, vector: Float64Array): number {
  return support.reduce((total, j, k) => total + values[k] * vector[j], 0);
}

/** b'Gb. */
export function* quadraticForm(rows: LazyRows, fit: SparseFit): Task<number> {
  const found = yield* rowsAt(rows, fit.support);
  return found.reduce((total, each, k) => total + fit.values[k] * sparseDot(fit, each), 0);
}

/**
 * The minimum that {@link gramLasso} finds, from the rows of a working set alone. Those give the gradient of every
 * column, and the set grows until no column outside it breaks the optimality conditions.
 */
export function* workingSetLasso(
  { rows, target, weights }: LazyLasso,
  penalty: number,
  start: SparseFit,
  tolerance: number,
): Task<SparseFit> {
  const working = new Set(start.support);
  const columns = range(target.length);
  for (let fit = start, solved = false; ; solved = true) {
    const gradient = target.slice();
    (yield* rowsAt(rows, fit.support)).forEach((each, k) => axpy(gradient, -fit.values[k], each));
    const pull = (j: number): number => Math.abs(gradient[j]) / weights[j];
    const near = columns
      .filter((j) => weights[j] > 0 && pull(j) > NEARLY * penalty && !working.has(j))
      .sort((i, j) => Math.fround(pull(j)) - Math.fround(pull(i)))
      .slice(0, Math.max(BATCH, working.size));
    const entering = near.filter((j) => pull(j) > penalty * (1 + ROUNDING));
    if (solved && entering.length === 0) return fit;
    if (entering.some((j) => !rows(j))) yield* rowsAt(rows, near);
    for (const j of entering) working.add(j);

    const set = [...working].sort((i, j) => i - j);
    const gram = dense(set.length, set.length);
    (yield* rowsAt(rows, set)).forEach((each, a) => {
      for (let b = 0; b < set.length; b++) gram.data[a * set.length + b] = each[set[b]];
    });
    const from = new Float64Array(set.length);
    fit.support.forEach((j, k) => (from[set.indexOf(j)] = fit.values[k]));
    const { coefficients, converged } = gramLasso(
      gram,
      new Float64Array(set.map((j) => target[j])),
      penalty,
      {
        start: from,
        weights: set.map((j) => weights[j]),
        tolerance,
      },
    );
    const sizes = set.map((j, a) => Math.abs(coefficients[a]) * weights[j]);
    const least = ROUNDING * Math.max(...sizes);
    const kept = range(set.length).filter((a) => sizes[a] > least);
    fit = { support: kept.map((a) => set[a]), values: kept.map((a) => coefficients[a]), converged };
  }
}
