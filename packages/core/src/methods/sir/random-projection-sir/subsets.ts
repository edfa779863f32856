import { range } from '../../../base/lists.js';
import { solveLower } from '../../../math/linalg/cholesky.js';
import { dense, identity, pickRows, submatrix, type Dense } from '../../../math/linalg/dense.js';
import { symmetricEigenvalues, whitenedEigen, type Eigen } from '../../../math/linalg/eigen.js';
import { gram } from '../../../math/linalg/products.js';

/** A standardised column with less variance left by the columns before it adds nothing to them. */
const COLLINEAR = 1e-8;

/** The covariance S and the kernel M, which is F F' for the `factor` F unless it is given. */
export interface FactoredMoments {
  covariance: Dense;
  factor: Dense;
  kernel?: Dense;
}

/** The eigenpairs on some independent columns. The vectors run over these alone, with v'Sv = 1. */
interface SubsetFit extends Eigen {
  columns: number[];
}

/** M v = λ S v on subsets of at most `size` independent columns, in buffers that all subsets share. */
export class SubsetSolver {
  readonly #moments: FactoredMoments;
  readonly #size: number;
  /** The columns that were kept, their count, and their Cholesky factor L with the diagonal inverted. */
  readonly #kept: Int32Array;
  #count = 0;
  readonly #lower: Float64Array;
  /** Right-hand sides, one a row, which become their solutions. */
  readonly #sides: Float64Array;
  /** A symmetric matrix with the subset's nonzero eigenvalues. */
  readonly #small: Dense;

  constructor(moments: FactoredMoments, size: number) {
    const order = moments.kernel ? size : moments.factor.cols;
    this.#moments = moments;
    this.#size = size;
    this.#kept = new Int32Array(size);
    this.#lower = new Float64Array(size * size);
    this.#sides = new Float64Array(order * size);
    this.#small = dense(order, order);
  }

  /** The first of these columns that the ones before them do not determine. */
  independent(columns: ArrayLike<number>): number[] {
    this.#factorize(columns);
    return [...this.#kept.subarray(0, this.#count)];
  }

  solve(subset: ArrayLike<number>): SubsetFit {
    const { factor, kernel } = this.#moments;
    const columns = this.independent(subset);
    const lower = submatrix(dense(this.#size, this.#size, this.#lower), range(columns.length));
    for (let i = 0; i < lower.data.length; i += lower.rows + 1) lower.data[i] = 1 / lower.data[i];
    const part = kernel ? submatrix(kernel, columns) : gram(pickRows(factor, columns));
    return { columns, ...whitenedEigen(part, solveLower(lower, identity(lower.rows))) };
  }

  /** The sum of the top eigenvalues. Where a bound shows it to be below `toBeat`, that bound, with no allocation. */
  score(subset: ArrayLike<number>, dimension: number, toBeat: number): number {
    this.#factorize(subset);
    if (this.#moments.kernel) this.#reduceKernel(this.#moments.kernel);
    else this.#reduceFactor();
    const { rows: order, data } = this.#small;
    let trace = 0;
    let squares = 0;
    for (let i = 0; i < order; i++) trace += data[i * order + i];
    if (dimension >= order) return trace;
    for (let i = 0; i < data.length; i++) squares += data[i] * data[i];
    // The most that so many eigenvalues can add up to, given the mean and the variance of all.
    const spread = Math.max(0, squares - (trace * trace) / order);
    const bound = (dimension * trace) / order + Math.sqrt((spread * dimension * (order - dimension)) / order);
    if (bound < toBeat) return bound;
    const values = symmetricEigenvalues(this.#small);
    let total = 0;
    for (let i = 0; i < dimension; i++) total += values[i];
    return total;
  }

  #factorize(columns: ArrayLike<number>): void {
    const { cols: width, data } = this.#moments.covariance;
    const size = this.#size;
    const kept = this.#kept;
    const lower = this.#lower;
    let count = 0;
    for (let c = 0; c < columns.length && count < size; c++) {
      const from = columns[c] * width;
      const start = count * size;
      let left = data[from + columns[c]];
      for (let j = 0; j < count; j++) {
        const other = j * size;
        let value = data[from + kept[j]];
        for (let k = 0; k < j; k++) value -= lower[start + k] * lower[other + k];
        value *= lower[other + j];
        lower[start + j] = value;
        left -= value * value;
      }
      if (left < COLLINEAR) continue;
      lower[start + count] = 1 / Math.sqrt(left);
      kept[count++] = columns[c];
    }
    this.#count = count;
  }

  /** Applies L⁻¹ to the first rows of `x`, two at a time so that they share the loads of L. */
  #substitute(x: Float64Array, rows: number): void {
    const size = this.#size;
    const count = this.#count;
    const lower = this.#lower;
    for (let r = 0; r < rows; r += 2) {
      const first = r * size;
      const second = Math.min(r + 1, rows - 1) * size;
      for (let i = 0; i < count; i++) {
        const start = i * size;
        let a = x[first + i];
        let b = x[second + i];
        for (let k = 0; k < i; k++) {
          const entry = lower[start + k];
          a -= entry * x[first + k];
          b -= entry * x[second + k];
        }
        x[first + i] = a * lower[start + i];
        x[second + i] = b * lower[start + i];
      }
    }
  }

  /** G'G for G = L⁻¹F. */
  #reduceFactor(): void {
    const { cols: slices, data } = this.#moments.factor;
    const size = this.#size;
    const count = this.#count;
    const kept = this.#kept;
    const sides = this.#sides;
    const small = this.#small.data;
    for (let i = 0; i < count; i++)
      for (let h = 0; h < slices; h++) sides[h * size + i] = data[kept[i] * slices + h];
    this.#substitute(sides, slices);
    for (let h = 0; h < slices; h++) {
      for (let g = 0; g <= h; g++) {
        let total = 0;
        for (let i = 0; i < count; i++) total += sides[h * size + i] * sides[g * size + i];
        small[h * slices + g] = small[g * slices + h] = total;
      }
    }
  }

  /** L⁻¹ M L⁻ᵀ, padded with zeros. */
  #reduceKernel({ cols: width, data }: Dense): void {
    const size = this.#size;
    const count = this.#count;
    const kept = this.#kept;
    const sides = this.#sides;
    const small = this.#small.data.fill(0);
    for (let i = 0; i < count; i++)
      for (let j = 0; j < count; j++) sides[i * size + j] = data[kept[i] * width + kept[j]];
    this.#substitute(sides, count);
    for (let i = 0; i < count; i++) for (let j = 0; j < count; j++) small[i * size + j] = sides[j * size + i];
    this.#substitute(small, count);
  }
}
