import { range } from '../../base/lists.js';
import {
  assertFinite,
  dense,
  pickRows,
  row,
  scaleRows,
  stack,
  submatrix,
  transpose,
  type Dense,
} from '../linalg/dense.js';
import { positiveEigen, RANK_TOLERANCE, topEigen, whitener } from '../linalg/eigen.js';
import { pickEntries, spreadEntries } from '../linalg/places.js';
import { apply, combineRows, crossProduct, symmetricProduct } from '../linalg/products.js';
import { argmax, axpy, concat, dot, norm, scale } from '../linalg/vector.js';

/** The symmetric matrix Σ values[i] v v' over the rows v of `vectors`. An `Eigen` is one, but any rows will do. */
interface LowRank {
  values: Float64Array;
  vectors: Dense;
}

interface SparseEigenSettings {
  /** The most entries of a vector that are not zero. */
  sparsity: number;
  /** Σ in M b = λ Σ b, which may be singular; the identity if left out. */
  metric?: Dense;
  /** `schur` keeps M semidefinite. `hotelling` does not, so the iteration may cycle. */
  deflation: 'schur' | 'hotelling';
  /** For each vector. */
  maxIterations: number;
}

export interface SparseEigenpair {
  /** b'M b, for M as the earlier vectors left it. */
  value: number;
  /** With b'Σb = 1, and its largest entry positive. */
  vector: Float64Array;
  iterations: number;
  converged: boolean;
}

const TOLERANCE = 1e-6;
/** A support that lasts this many steps is solved for exactly, since correlated columns make the steps crawl. */
const SETTLED_STEPS = 8;
/** An eigenvalue below this share of the first is rounding. */
const NEGLIGIBLE = 1e-9;

/** Magnitudes that are equal but for rounding rank by their place. */
function ranked(values: Float64Array): Float64Array {
  return values.map((value, j) => Math.abs(value) * (1 - (1e-7 * j) / values.length));
}

/** The ascending places of the `count` entries of largest magnitude. */
export function largestPlaces(values: Float64Array, count: number): number[] {
  const sizes = ranked(values);
  const least = sizes.toSorted()[Math.max(0, sizes.length - count)];
  const places = range(sizes.length);
  return least > 0
    ? places.filter((j) => sizes[j] >= least).slice(0, count)
    : places.filter((j) => sizes[j] > 0);
}

/** a' b, from the rows of a at which b is not zero. */
function sparseCombination(a: Dense, b: Float64Array): Float64Array {
  const out = new Float64Array(a.cols);
  for (let j = 0; j < b.length; j++) if (b[j] !== 0) axpy(out, b[j], row(a, j));
  return out;
}

interface LowRankPencil extends LowRank {
  /** The transpose of `vectors`. */
  byColumn: Dense;
  metric?: Dense;
}

/** A unit vector b with M b, Σ b and the quotient b'M b / b'Σb. */
interface Point {
  support: number[];
  b: Float64Array;
  image: Float64Array;
  weighted: Float64Array;
  quotient: number;
}

function pointAt(
  { values, vectors, byColumn, metric }: LowRankPencil,
  support: number[],
  entries: ArrayLike<number>,
): Point {
  const b = spreadEntries(entries, support, vectors.cols);
  scale(b, 1 / norm(b));
  const image = combineRows(
    vectors,
    sparseCombination(byColumn, b).map((value, i) => value * values[i]),
  );
  const weighted = metric ? sparseCombination(metric, b) : b;
  const variance = dot(b, weighted);
  return { support, b, image, weighted, quotient: variance > RANK_TOLERANCE ? dot(b, image) / variance : 0 };
}

/** The leading eigenvector on a support, and the step 1 / λmax(Σ) there. */
function solveOn(pencil: LowRankPencil, support: number[]): { point: Point; step: number } {
  const spectrum = pencil.metric && positiveEigen(submatrix(pencil.metric, support));
  const whitening = spectrum && whitener(spectrum);
  const part = transpose(pickRows(pencil.byColumn, support));
  const rows = whitening ? crossProduct(part, whitening) : part;
  const matrix = symmetricProduct(transpose(scaleRows(rows, pencil.values)), transpose(rows));
  const top = row(topEigen(matrix, () => 1).vectors, 0);
  return {
    point: pointAt(pencil, support, whitening ? combineRows(whitening, top) : top),
    step: 1 / (spectrum?.values[0] ?? 1),
  };
}

/** One step of the truncated Rayleigh flow (Tan et al. 2018) or, with no metric, of the truncated power method. */
function advance(
  pencil: LowRankPencil,
  { b, image, weighted, quotient }: Point,
  step: number,
  sparsity: number,
): Point {
  const moved = pencil.metric
    ? b.map((value, j) => value + step * (image[j] / quotient - weighted[j]))
    : image;
  const support = largestPlaces(moved, sparsity);
  return pointAt(pencil, support, pickEntries(moved, support));
}

function distanceUpToSign(a: Float64Array, b: Float64Array): number {
  const sign = dot(a, b) < 0 ? -1 : 1;
  return norm(a.map((value, j) => value - sign * b[j]));
}

/** Undefined if no column has a quotient above `floor`. */
function leadingPoint(
  pencil: LowRankPencil,
  { sparsity, maxIterations }: SparseEigenSettings,
  floor: number,
): { point: Point; iterations: number; converged: boolean } | undefined {
  const { byColumn, values, metric } = pencil;
  const squares = { ...byColumn, data: byColumn.data.map((value) => value * value) };
  const quotients = apply(squares, values)
    .map((value, j) => (metric ? value / metric.data[j * metric.cols + j] : value))
    .map((value) => (value > floor && value < Infinity ? value : 0));
  const start = largestPlaces(quotients, sparsity);
  if (start.length === 0) return undefined;
  let { point, step } = solveOn(pencil, start);
  for (let iterations = 1, settled = 0; iterations <= maxIterations; iterations++) {
    const next = advance(pencil, point, step, sparsity);
    if (distanceUpToSign(next.b, point.b) < TOLERANCE) return { point, iterations, converged: true };
    if (metric && next.quotient < point.quotient * (1 - 1e-12)) {
      // The flow need not ascend, and would cycle between supports if it were let descend.
      step /= 2;
      continue;
    }
    settled = String(next.support) === String(point.support) ? settled + 1 : 0;
    point = next;
    if (settled === SETTLED_STEPS) point = solveOn(pencil, point.support).point;
  }
  // A cycle may have stopped where the quotient is not even positive.
  const best = point.quotient > floor ? point : solveOn(pencil, start).point;
  return { point: best, iterations: maxIterations, converged: false };
}

/**
 * Sparse solutions of M b = λ Σ b for a semidefinite M, one after another by deflation (Mackey 2009), until nothing
 * of M is left. Each starts on the columns with the largest M[j, j] / Σ[j, j], and is a local optimum.
 */
export function* sparseEigenpairs(
  matrix: LowRank,
  settings: SparseEigenSettings,
): Generator<SparseEigenpair, void> {
  const { metric, deflation } = settings;
  let { values, vectors } = matrix;
  for (const part of [vectors, dense(1, values.length, values), metric ?? dense(0, 0)])
    assertFinite(part, 'The sparse eigensolver');
  let floor = 0;
  for (let left = Math.min(vectors.rows, vectors.cols); left > 0; left--) {
    const found = leadingPoint({ values, vectors, byColumn: transpose(vectors), metric }, settings, floor);
    if (!found || !(found.point.quotient > floor)) return;
    const { point, ...progress } = found;
    const { b, image, weighted, quotient } = point;
    const variance = dot(b, weighted);
    const factor = Math.sign(b[argmax(ranked(b))]) / Math.sqrt(variance);
    yield { value: quotient, vector: b.map((entry) => (entry === 0 ? 0 : entry * factor)), ...progress };
    floor = Math.max(floor, NEGLIGIBLE * quotient);
    const schur = deflation === 'schur';
    values = concat([values, [schur ? -1 / (quotient * variance) : -quotient / variance]]);
    vectors = stack(vectors, dense(1, b.length, schur ? image : weighted));
  }
}

/** The first `count` of {@link sparseEigenpairs}, or as many as there are. */
export function sparseEigen(
  matrix: LowRank,
  count: number,
  settings: SparseEigenSettings,
): SparseEigenpair[] {
  const pairs: SparseEigenpair[] = [];
  if (count > 0) for (const pair of sparseEigenpairs(matrix, settings)) if (pairs.push(pair) === count) break;
  return pairs;
}
