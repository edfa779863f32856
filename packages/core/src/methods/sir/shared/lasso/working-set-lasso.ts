import { range } from '../../../../base/lists.js';
import { dense } from '../../../../math/linalg/dense.js';
import { pickEntries } from '../../../../math/linalg/places.js';
import { axpy } from '../../../../math/linalg/vector.js';
import { gramLasso } from '../../../../math/solvers/gram-lasso.js';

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
const NEARLY = 0.97;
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

function* solveOn(
  working: readonly number[],
  { rows, target, weights }: LazyLasso,
  penalty: number,
  from: SparseFit,
  tolerance: number,
): Task<SparseFit> {
  const size = working.length;
  const gram = dense(size, size);
  (yield* rowsAt(rows, working)).forEach((each, a) => {
    for (let b = 0; b < size; b++) gram.data[a * size + b] = each[working[b]];
  });
  const start = new Float64Array(size);
  from.support.forEach((j, k) => (start[working.indexOf(j)] = from.values[k]));
  const settings = { start, weights: pickEntries(weights, working), tolerance };
  const { coefficients, converged } = gramLasso(gram, pickEntries(target, working), penalty, settings);
  const sizes = working.map((j, a) => Math.abs(coefficients[a]) * weights[j]);
  const least = ROUNDING * Math.max(...sizes);
  const kept = range(size).filter((a) => sizes[a] > least);
  return { support: kept.map((a) => working[a]), values: kept.map((a) => coefficients[a]), converged };
}

/**
 * The minimum that {@link gramLasso} finds, from the rows of a working set alone. Those give the gradient of every
 * column, and the set grows until no column outside it breaks the optimality conditions.
 */
export function* workingSetLasso(
  lasso: LazyLasso,
  penalty: number,
  start: SparseFit,
  tolerance: number,
): Task<SparseFit> {
  const { rows, target, weights } = lasso;
  let [working, fit] = [start.support, start];
  for (;;) {
    fit = yield* solveOn(working, lasso, penalty, fit, tolerance);
    const gradient = target.slice();
    (yield* rowsAt(rows, fit.support)).forEach((each, k) => axpy(gradient, -fit.values[k], each));
    for (const j of working) gradient[j] = 0;
    const pull = (j: number): number => Math.abs(gradient[j]) / weights[j];
    const near: number[] = [];
    for (let j = 0; j < weights.length; j++) if (weights[j] > 0 && pull(j) > NEARLY * penalty) near.push(j);
    // Pulls that are equal but for rounding keep their order.
    near.sort((i, j) => Math.fround(pull(j)) - Math.fround(pull(i))).splice(Math.max(BATCH, working.length));
    const entering = near.filter((j) => pull(j) > penalty * (1 + ROUNDING));
    if (entering.length === 0) return fit;
    if (entering.some((j) => !rows(j))) yield* rowsAt(rows, near);
    working = [...working, ...entering].sort((i, j) => i - j);
  }
}
