import { range } from '../../base/lists.js';
import {
  addScaled,
  addToDiagonal,
  identity,
  row,
  scaleRows,
  submatrix,
  transpose,
  type Dense,
} from '../linalg/dense.js';
import { leading, positiveEigen, spectralMap, whitenedEigen, whitener, type Eigen } from '../linalg/eigen.js';
import { apply, crossProduct, gram } from '../linalg/products.js';
import { absoluteSum, argmax, axpy, descendingOrder, dot, norm } from '../linalg/vector.js';
import { fantopeMaximum } from './fantope.js';
import { shortestInBox } from './lasso.js';
import { clip, restrict, type Block, type Program } from './program.js';

/** Stands in for the zero eigenvalues of S_AA, so that it can be factored. */
const NULL_RIDGE = 1e-12;
/** How far S_jA may lie outside the range of Σ_AA and still count as rounding. */
const RANGE_TOLERANCE = 1e-9;

/**
 * The dual slack S = N − T + ρZ, fixed on the columns A by a Z from the restricted program and free elsewhere.
 *
 * With (λ, v) the generalised eigenpairs of (T − ρZ, Σ) on A and γ the K-th of them or 0,
 * N = (γ + margin) Σ + Σ_k (λ_k − γ)₊ Σv_k v_k'Σ. If the rest of Z can be chosen in [−1, 1] so that S is
 * semidefinite, no semidefinite Π has an objective below `bound` − K × margin.
 */
export class Slack {
  /** The lower bound on the columns A alone. */
  readonly bound: number;
  readonly #program: Program;
  readonly #inner: number[];
  readonly #outer: number[];
  readonly #covariance: Eigen;
  readonly #eigen: Eigen;
  readonly #level: number;
  /** One row a column j outside A, with √(λ_k − γ) (Σv_k)_j. */
  readonly #outerLoadings: Dense;
  readonly #innerLoadings: Dense;

  constructor(program: Program, { columns, matrix }: Block) {
    const { kernel, covariance, dimension, rho } = restrict(program, columns);
    const inside = new Set(columns);
    this.#program = program;
    this.#inner = columns;
    this.#outer = range(program.kernel.rows).filter((j) => !inside.has(j));
    this.#covariance = positiveEigen(covariance);
    this.#eigen = whitenedEigen(addScaled(kernel, -rho, matrix), whitener(this.#covariance));
    this.bound = -fantopeMaximum(this.#eigen.values, dimension);
    const level = Math.max(this.#eigen.values[dimension - 1] ?? 0, 0);
    const top = leading(this.#eigen, this.#eigen.values.filter((value) => value > level).length);
    const directions = scaleRows(
      top.vectors,
      top.values.map((value) => Math.sqrt(value - level)),
    );
    this.#level = level;
    this.#innerLoadings = crossProduct(covariance, directions);
    this.#outerLoadings = crossProduct(submatrix(program.covariance, this.#outer, columns), directions);
  }

  /**
   * Columns for which no choice of Z will do, worst first. A quick test, along one eigenvector at a time:
   * columns that pass it may still fail {@link complete}.
   */
  screen(margin: number): number[] {
    const { kernel, covariance, rho } = this.#program;
    const { vectors } = this.#eigen;
    const gaps = this.#gaps(margin);
    const reach = gaps.map((_, k) => rho * absoluteSum(row(vectors, k)));
    const along = crossProduct(this.#border(margin), vectors);
    const deficits = this.#outer.map((j, i) => {
      let loss = 0;
      for (let k = 0; k < gaps.length; k++) {
        loss += Math.max(Math.abs(along.data[i * gaps.length + k]) - reach[k], 0) ** 2 / gaps[k];
      }
      const loadings = row(this.#outerLoadings, i);
      const jj = j * (kernel.cols + 1);
      const centre = (this.#level + margin) * covariance.data[jj] + dot(loadings, loadings) - kernel.data[jj];
      return loss - centre - rho;
    });
    return descendingOrder(deficits)
      .filter((i) => deficits[i] > 0)
      .map((i) => this.#outer[i]);
  }

  /**
   * Builds a Cholesky factor of S, choosing the free entries on the way. Returns the columns whose pivots were
   * not positive, worst first: none if S is proved semidefinite.
   */
  complete(margin: number): number[] {
    const { rho } = this.#program;
    const { border, stray } = this.#borderFactor(margin);
    const outerProducts = gram(this.#outerLoadings);
    const schur = addScaled(this.#centre(this.#outer, this.#outer, outerProducts, margin), -1, gram(border));
    addToDiagonal(schur, rho);
    for (const i of stray) schur.data[i * (schur.cols + 1)] = -1;
    return eliminate(schur, rho).map((i) => this.#outer[i]);
  }

  /** The generalised eigenvalues of (S_AA, Σ_AA). */
  #gaps(margin: number): Float64Array {
    return this.#eigen.values.map((value) => Math.max(this.#level - value, 0) + margin);
  }

  /** A block of N − T, the centre of the box in which S lies. Overwrites the loadings' products. */
  #centre(rows: number[], cols: number[], products: Dense, margin: number): Dense {
    const { kernel, covariance } = this.#program;
    for (let i = 0; i < rows.length; i++) {
      for (let j = 0; j < cols.length; j++) {
        const source = rows[i] * kernel.cols + cols[j];
        products.data[i * cols.length + j] +=
          (this.#level + margin) * covariance.data[source] - kernel.data[source];
      }
    }
    return products;
  }

  #border(margin: number): Dense {
    return this.#centre(
      this.#outer,
      this.#inner,
      crossProduct(this.#outerLoadings, this.#innerLoadings),
      margin,
    );
  }

  /** The factor's rows for the S_jA that take least from their pivots, and the rows that left Σ_AA's range. */
  #borderFactor(margin: number): { border: Dense; stray: number[] } {
    const { vectors } = this.#eigen;
    const roots = this.#gaps(margin).map(Math.sqrt);
    const covariance = submatrix(this.#program.covariance, this.#inner);
    const inner = gram(transpose(scaleRows(crossProduct(vectors, covariance), roots)));
    const singular = vectors.rows < vectors.cols;
    const nullSpace =
      singular &&
      addScaled(
        identity(vectors.cols),
        -1,
        spectralMap(this.#covariance, () => 1),
      );
    if (nullSpace) axpy(inner.data, NULL_RIDGE, nullSpace.data);
    const chosen = this.#border(margin);
    const stray: number[] = [];
    for (let i = 0; i < chosen.rows; i++) {
      const s = row(chosen, i);
      s.set(shortestInBox(inner, s, this.#program.rho));
      if (nullSpace && norm(apply(nullSpace, s)) > RANGE_TOLERANCE) stray.push(i);
    }
    const inverse = scaleRows(
      vectors,
      roots.map((root) => 1 / root),
    );
    return { border: crossProduct(chosen, inverse), stray };
  }
}

/**
 * Pivoted Cholesky elimination, in place, in which each off-diagonal entry first moves up to ρ towards zero.
 * Returns the rows whose pivots fell to zero or below, lowest first; they take no further part.
 */
function eliminate({ rows: n, data }: Dense, rho: number): number[] {
  const pivots = Float64Array.from({ length: n }, (_, i) => data[i * n + i]);
  const failed: number[] = [];
  const depths: number[] = [];
  const fail = (i: number): void => {
    failed.push(i);
    depths.push(-pivots[i]);
    pivots[i] = 0;
  };
  for (let i = 0; i < n; i++) if (!(pivots[i] > 0)) fail(i);
  const touched = new Int32Array(n);
  const column = new Float64Array(n);
  for (let p = argmax(pivots); pivots[p] > 0; p = argmax(pivots)) {
    const root = Math.sqrt(pivots[p]);
    pivots[p] = 0;
    let count = 0;
    for (let i = 0; i < n; i++) {
      const entry = (data[p * n + i] - clip(data[p * n + i], rho)) / root;
      if (pivots[i] === 0 || entry === 0) continue;
      pivots[i] -= entry * entry;
      if (pivots[i] > 0) {
        touched[count] = i;
        column[count++] = entry;
      } else fail(i);
    }
    for (let a = 0; a < count; a++) {
      const offset = touched[a] * n;
      for (let b = 0; b < count; b++) data[offset + touched[b]] -= column[a] * column[b];
    }
  }
  return descendingOrder(depths).map((i) => failed[i]);
}
