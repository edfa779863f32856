/** One population's part in shrinkage SIR (Wang, Wen and Zhu 2015), which runs wherever its moments are. */
import { range } from '../../base/lists.js';
import { choleskySolve, tryCholesky } from '../linalg/cholesky.js';
import {
  at,
  dense,
  fromRows,
  row,
  submatrix,
  tabulate,
  triangleLength,
  unpackTriangle,
  type Dense,
} from '../linalg/dense.js';
import { positiveEigen, symmetricEigen, whitener, type Eigen } from '../linalg/eigen.js';
import { pickEntries } from '../linalg/places.js';
import { apply, combineRows, crossProduct, gram, multiply } from '../linalg/products.js';
import { axpy, dot, scale, split, sum } from '../linalg/vector.js';

export interface PopulationMoments {
  rows: number;
  mean: Float64Array;
  covariance: Dense;
  /** The covariances of uncorrelated functions of the response, each of variance 1, with the columns. */
  cross: Dense;
}

/** Regressions of some scores of the response on the active columns. Both matrices are scores by active columns. */
export interface Pass {
  active: number[];
  targets: Dense;
  slopes: Dense;
}

/** A variance below this share of the mean square is rounding. */
const NEGLIGIBLE = 1e-10;

export function productLengths(columns: number, functions: number): number[] {
  return [triangleLength(columns), functions * columns, triangleLength(functions)];
}

/** From the mean products xx', φx' and φφ'. The functions φ sum to 1, so these hold the means too. */
export function momentsOf(
  products: Float64Array,
  rows: number,
  columns: number,
  functions: number,
): PopulationMoments {
  const [xx, fx, ff] = split(products, productLengths(columns, functions));
  const [squares, mixed, basis] = [
    unpackTriangle(xx, columns),
    dense(functions, columns, fx),
    unpackTriangle(ff, functions),
  ];
  const ones = new Float64Array(functions).fill(1);
  const [mean, share] = [combineRows(mixed, ones), apply(basis, ones)];
  const varies = range(columns).map(
    (j) => at(squares, j, j) - mean[j] ** 2 > NEGLIGIBLE * (at(squares, j, j) + 1e-6),
  );
  // The last function follows from the others.
  const free = functions - 1;
  const contrasts = whitener(
    positiveEigen(tabulate(free, free, (g, h) => at(basis, g, h) - share[g] * share[h])),
  );
  return {
    rows,
    mean,
    covariance: tabulate(columns, columns, (i, j) =>
      varies[i] && varies[j] ? at(squares, i, j) - mean[i] * mean[j] : 0,
    ),
    cross: multiply(
      contrasts,
      tabulate(free, columns, (h, j) => (varies[j] ? at(mixed, h, j) - share[h] * mean[j] : 0)),
    ),
  };
}

/** Gram and Schmidt's process in the inner product u'Mv, in place. False if the vectors are dependent. */
function orthonormalize(
  vectors: Float64Array[],
  metric: (v: Float64Array) => Float64Array = (v) => v,
): boolean {
  return vectors.every((vector, k) => {
    const before = dot(vector, metric(vector));
    for (const earlier of vectors.slice(0, k)) axpy(vector, -dot(earlier, metric(vector)), earlier);
    const after = dot(vector, metric(vector));
    scale(vector, 1 / Math.sqrt(after));
    return after > 1e-14 * before;
  });
}

/** Solves with a covariance matrix; if that is singular, for the shortest solution. */
function solverOf(covariance: Dense): (target: Float64Array) => Float64Array {
  const factor = tryCholesky(covariance);
  if (factor && range(factor.rows).every((j) => at(factor, j, j) ** 2 > 1e-8 * at(covariance, j, j)))
    return (target) => choleskySolve(factor, target);
  const root = whitener(positiveEigen(covariance));
  const varying = Float64Array.from(range(covariance.rows), (j) => Number(at(covariance, j, j) > 0));
  return (target) => combineRows(root, apply(root, target)).map((value, j) => value * varying[j]);
}

export class OptimalScoring {
  readonly moments: PopulationMoments;
  /** Of the columns' covariance. */
  readonly rank: number;
  /** The most directions that the columns and the basis allow. */
  readonly most: number;
  /** SIR's eigenvalues on all columns, with the best scores of the response. */
  readonly spectrum: Eigen;
  /** Most passes keep their columns, and with them the factorisation. */
  readonly #solvers = new WeakMap<number[], (target: Float64Array) => Float64Array>();
  readonly #all: number[];

  constructor(moments: PopulationMoments) {
    this.moments = moments;
    const root = whitener(positiveEigen(moments.covariance));
    this.rank = root.rows;
    this.most = Math.min(root.rows, moments.cross.rows);
    this.spectrum = symmetricEigen(gram(crossProduct(moments.cross, root)));
    this.#all = range(moments.mean.length);
  }

  get eigenvalues(): number[] {
    return Array.from(this.spectrum.values.subarray(0, this.most), (value) => Math.max(0, value));
  }

  /** Li's (1991) statistic for there being no more than k directions. */
  test(k: number): { statistic: number; df: number } {
    const { rows, cross } = this.moments;
    return { statistic: rows * sum(this.eigenvalues.slice(k)), df: (this.rank - k) * (cross.rows - k) };
  }

  /** The fit on all columns. */
  first(dimension: number): Pass {
    return this.#regress(
      this.#all,
      range(dimension).map((k) => row(this.spectrum.vectors, k)),
    );
  }

  /** Scores the response anew for the weighted slopes, and drops the columns of weight zero. Undefined if a score is lost. */
  next(pass: Pass, weights: ArrayLike<number>): Pass | undefined {
    const scores = this.#weighted(pass, weights).map((direction) => apply(this.moments.cross, direction));
    if (!orthonormalize(scores)) return undefined;
    const kept = pass.active.filter((j) => weights[j] !== 0);
    return this.#regress(kept.length === pass.active.length ? pass.active : kept, scores);
  }

  /**
   * On the active columns: the triangle of Q and then c, where weights w on the slopes leave the squared error
   * rows × scores − 2c'w + w'Qw; and then each column's sum of squared slopes.
   */
  terms({ active, targets, slopes }: Pass): Float64Array {
    const { rows, covariance } = this.moments;
    const [size, triangle] = [active.length, triangleLength(active.length)];
    const out = new Float64Array(triangle + 2 * size);
    for (let k = 0; k < slopes.rows; k++) {
      const b = row(slopes, k);
      for (let i = 0, place = 0; i < size; i++) {
        const line = row(covariance, active[i]);
        for (let j = 0; j <= i; j++) out[place++] += rows * line[active[j]] * b[i] * b[j];
        out[triangle + i] += rows * b[i] * at(targets, k, i);
        out[triangle + size + i] += b[i] ** 2;
      }
    }
    return out;
  }

  /** The directions after passes with these weights. Their scores are uncorrelated, with variance 1. */
  replay(dimension: number, history: readonly ArrayLike<number>[]): Dense | undefined {
    if (dimension > this.most) return undefined;
    let pass: Pass | undefined = this.first(dimension);
    for (const weights of history.slice(0, -1)) pass &&= this.next(pass, weights);
    if (!pass) return undefined;
    const directions = this.#weighted(pass, history[history.length - 1]);
    const sound = orthonormalize(directions, (v) => apply(this.moments.covariance, v));
    return sound ? fromRows(directions, this.#all.length) : undefined;
  }

  #weighted({ active, slopes }: Pass, weights: ArrayLike<number>): Float64Array[] {
    return range(slopes.rows).map((k) => {
      const direction = new Float64Array(this.#all.length);
      active.forEach((j, i) => (direction[j] = weights[j] * at(slopes, k, i)));
      return direction;
    });
  }

  #regress(active: number[], scores: Float64Array[]): Pass {
    const { covariance, cross } = this.moments;
    const solve = this.#solvers.get(active) ?? solverOf(submatrix(covariance, active));
    this.#solvers.set(active, solve);
    const targets = scores.map((score) => pickEntries(combineRows(cross, score), active));
    return {
      active,
      targets: fromRows(targets, active.length),
      slopes: fromRows(targets.map(solve), active.length),
    };
  }
}
