import { range } from '../../../base/lists.js';
import {
  addScaled,
  clone,
  fromRows,
  packTriangle,
  row,
  transpose,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { RANK_TOLERANCE, symmetricEigen } from '../../../math/linalg/eigen.js';
import { apply, combineRows, crossProduct, gram } from '../../../math/linalg/products.js';
import { axpy, dot, norm, scale } from '../../../math/linalg/vector.js';
import type { OnlineOptions } from './options.js';

/** An eigenpair of the kernel D'D. Beyond the kernel's rank, both parts are zero. */
interface Pair {
  value: number;
  vector: Float64Array;
}

interface Update {
  /** D, with the batch in it. */
  deviations: Dense;
  /** The batch's share of all rows so far, and its rows in each slice. */
  weight: number;
  counts: readonly number[];
  /** Where the tracker perturbation keeps its mean kernel. */
  memory: { kernel?: number[] };
}

function unit(vector: Float64Array): Float64Array {
  return scale(vector.slice(), 1 / (norm(vector) || 1));
}

/** Gram-Schmidt. A vector in the span of the earlier ones becomes zero. */
export function orthonormalize(vectors: readonly Float64Array[]): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const vector of vectors) {
    const rest = unit(vector);
    for (const earlier of [...basis, ...basis]) axpy(rest, -dot(rest, earlier), earlier);
    basis.push(norm(rest) > 1e-7 ? unit(rest) : rest.fill(0));
  }
  return basis;
}

/** From the eigenproblem of D D', which has a row for each slice. */
export function exactPairs(deviations: Dense, count: number): Pair[] {
  const { values, vectors } = symmetricEigen(gram(deviations));
  return range(count).map((j) =>
    values[j] > RANK_TOLERANCE * Math.max(values[0], RANK_TOLERANCE)
      ? { value: values[j], vector: unit(combineRows(deviations, row(vectors, j))) }
      : { value: 0, vector: new Float64Array(deviations.cols) },
  );
}

function ccipca(pairs: readonly Pair[], { deviations, weight }: Update): Pair[] {
  const rest = clone(deviations);
  return pairs.map(({ value, vector }) => {
    const next = scale(vector.slice(), (1 - weight) * value);
    axpy(next, weight, combineRows(rest, apply(rest, vector)));
    const direction = unit(next);
    apply(rest, direction).forEach((part, h) => axpy(row(rest, h), -part, direction));
    return { value: norm(next), vector: direction };
  });
}

function sgd(pairs: readonly Pair[], { deviations, weight }: Update): Pair[] {
  const scores = pairs.map(({ vector }) => apply(deviations, vector));
  const moved = pairs.map(({ vector }, j) => {
    const next = vector.slice();
    axpy(next, weight / pairs[0].value, combineRows(deviations, scores[j]));
    return next;
  });
  return orthonormalize(moved).map((vector, j) => ({
    value: (1 - weight) * pairs[j].value + weight * dot(scores[j], scores[j]),
    vector,
  }));
}

function ipca(pairs: readonly Pair[], { deviations, counts }: Update): Pair[] {
  const touched = range(counts.length).flatMap((h) => (counts[h] > 0 ? [row(deviations, h)] : []));
  const basis = fromRows(orthonormalize([...pairs.map(({ vector }) => vector), ...touched]));
  return exactPairs(crossProduct(deviations, basis), pairs.length).map(({ value, vector }) => ({
    value,
    vector: combineRows(basis, vector),
  }));
}

function perturbation(pairs: readonly Pair[], { deviations, weight, memory }: Update): Pair[] {
  const mean = unpackTriangle(memory.kernel ?? [], deviations.cols);
  const change = addScaled(gram(transpose(deviations)), -1, mean);
  const { values, vectors } = symmetricEigen(mean);
  const next = pairs.map(({ value, vector }, j) => {
    const pull = apply(change, vector);
    // The tracked value is only near the j-th eigenvalue, so that term is left out by its place.
    const parts = apply(vectors, pull).map((part, k) =>
      k === j || Math.abs(value - values[k]) <= RANK_TOLERANCE * values[0] ? 0 : part / (value - values[k]),
    );
    const moved = vector.slice();
    axpy(moved, weight, combineRows(vectors, parts));
    return { value: value + weight * dot(vector, pull), vector: unit(moved) };
  });
  memory.kernel = Array.from(packTriangle(addScaled(mean, weight, change)));
  return next;
}

const TRACKERS = { ccipca, sgd, ipca, perturbation };

/** The pairs after a batch, with their signs kept. A tracker starts from exact pairs, and again if it has lost one. */
export function track(eigen: OnlineOptions['eigen'], pairs: readonly Pair[], update: Update): Pair[] {
  const { deviations, memory } = update;
  const started = pairs.every(({ value, vector }) => value > 0 && norm(vector) > 0);
  if (!started && eigen === 'perturbation')
    memory.kernel = Array.from(packTriangle(gram(transpose(deviations))));
  const next =
    started && eigen !== 'exact' ? TRACKERS[eigen](pairs, update) : exactPairs(deviations, pairs.length);
  return next.map(({ value, vector }, j) => ({
    value: Math.max(0, value),
    vector: dot(vector, pairs[j].vector) < 0 ? scale(vector, -1) : vector,
  }));
}

/** Each slice's pseudo-response. Its covariance with x is the pair's vector. */
export function targetsOf(deviations: Dense, { value, vector }: Pair): Float64Array {
  return scale(apply(deviations, vector), value > 0 ? 1 / value : 0);
}
