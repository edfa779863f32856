import { range } from '../../../base/lists.js';
import type { Fold } from '../../../data/rows/folds.js';
import {
  at,
  dense,
  pickRows,
  row,
  tabulate,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { sum } from '../../../math/linalg/vector.js';
import { covarianceRows, covarianceTriangle } from '../../../statistics/covariance.js';
import { foldCovarianceRows, foldSquares } from '../../../statistics/folds.js';
import { covarianceCombinations } from '../../../statistics/screening.js';
import { sharedSliceSums } from '../../../statistics/slices.js';
import { kernelFactor } from '../../../statistics/slicing.js';
import { covariance } from '../../../toolkit/covariance.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { PooledSlicing } from '../../../toolkit/slicing.js';
import type { Half } from '../../../toolkit/splits.js';

/** A column with less variance than this in a half is constant there. */
const CONSTANT = 1e-10;

/** All rows or a half of them, on some columns, standardised anew. Methods take places among those columns. */
export class Sample {
  readonly columns: number[];
  readonly rows: number;
  /** Each slice's share of the rows. */
  readonly shares: number[];
  /** Columns by slices: each slice's mean times its share. */
  readonly sliceTerms: Dense;
  /** Take the fit's standardised columns to this sample's. The factor of a constant column is 0. */
  readonly means: number[];
  readonly factors: number[];
  readonly #context: FitContext;
  readonly #fold?: Fold;
  /** Sums arrive divided by the count of all rows. */
  readonly #weight: number;

  private constructor(
    context: FitContext,
    columns: number[],
    { fold, counts }: { fold?: Fold; counts: number[] },
    sums: Dense,
    squares?: Float64Array,
  ) {
    this.#context = context;
    this.#fold = fold;
    this.columns = columns;
    this.rows = sum(counts);
    this.#weight = context.rows / this.rows;
    this.shares = counts.map((count) => count / this.rows);
    this.means = columns.map((_, j) => (fold ? this.#weight * sum(row(sums, j)) : 0));
    this.factors = this.means.map((mean, j) => {
      const variance = squares ? this.#weight * squares[j] - mean ** 2 : 1;
      return variance > CONSTANT ? 1 / Math.sqrt(variance) : 0;
    });
    this.sliceTerms = tabulate(
      sums.rows,
      sums.cols,
      (j, h) => (this.#weight * at(sums, j, h) - this.shares[h] * this.means[j]) * this.factors[j],
    );
  }

  static async gather(
    context: FitContext,
    slicing: PooledSlicing,
    columns: number[],
    half?: Half,
  ): Promise<Sample> {
    const { federation, rows: total } = context;
    const [sums, squares] = await Promise.all([
      federation.sum(sharedSliceSums, { columns, total, slicing: slicing.shared, fold: half?.fold }),
      half && federation.sum(foldSquares, { columns, total, fold: half.fold }),
    ]);
    const bySlice = dense(columns.length, slicing.counts.length, sums);
    return new Sample(context, columns, half ?? { counts: slicing.counts }, bySlice, squares);
  }

  /** F with F F' the covariance of the slice means. */
  kernelFactor(places: number[]): Dense {
    return kernelFactor(pickRows(this.sliceTerms, places), this.shares, 1);
  }

  async correlation(places: number[] = range(this.columns.length)): Promise<Dense> {
    const columns = this.#columnsAt(places);
    if (!this.#fold) return (await covariance(this.#context, columns)).matrix;
    const { federation, rows: total } = this.#context;
    const packed = await federation.sum(covarianceTriangle, { columns, total, fold: this.#fold });
    return this.#standardized(unpackTriangle(packed, places.length).data, places, places);
  }

  async correlationRows(of: number[], places: number[]): Promise<Dense> {
    const { federation, rows: total } = this.#context;
    const params = { of: this.#columnsAt(of), columns: this.#columnsAt(places), total };
    const sums = this.#fold
      ? federation.sum(foldCovarianceRows, { ...params, fold: this.#fold })
      : federation.sum(covarianceRows, params);
    return this.#standardized(await sums, of, places);
  }

  /** S v for each vector v, which is given on the places `of` and is zero elsewhere. */
  async correlationTimes(of: number[], vectors: number[][]): Promise<Float64Array[]> {
    const { columns, factors, means } = this;
    const scaled = vectors.map((vector) => vector.map((value, q) => value * factors[of[q]]));
    const lengths = scaled.map((vector) => sum(vector.map(Math.abs)) || 1);
    const sums = await this.#context.federation.sum(covarianceCombinations, {
      columns,
      of: this.#columnsAt(of),
      weights: scaled.map((vector, v) => vector.map((value) => value / lengths[v])),
      total: this.#context.rows,
      fold: this.#fold,
    });
    return scaled.map((vector, v) => {
      const mean = sum(vector.map((value, q) => value * means[of[q]]));
      return row(dense(vectors.length, columns.length, sums), v).map(
        (value, j) => (this.#weight * lengths[v] * value - mean * means[j]) * factors[j],
      );
    });
  }

  #columnsAt(places: number[]): number[] {
    return places.map((place) => this.columns[place]);
  }

  #standardized(sums: Float64Array, of: number[], places: number[]): Dense {
    const { means, factors } = this;
    return tabulate(
      of.length,
      places.length,
      (i, j) =>
        (this.#weight * sums[i * places.length + j] - means[of[i]] * means[places[j]]) *
        (factors[of[i]] * factors[places[j]]),
    );
  }
}
