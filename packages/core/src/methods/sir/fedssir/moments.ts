import { pickColumns } from '../../../math/linalg/columns.js';
import { dense, fromRows, row, submatrix, type Dense } from '../../../math/linalg/dense.js';
import { descendingOrder } from '../../../math/linalg/vector.js';
import { chiSquareToNormal } from '../../../math/special/distributions.js';
import { covarianceRows } from '../../../statistics/covariance.js';
import { covariance } from '../../../toolkit/covariance.js';
import type { FitContext } from '../../../toolkit/method.js';
import { restrictMoments, type Moments } from '../../../toolkit/moments.js';
import { sliceKernel, sliceKernelDiagonal, type Slicing } from '../../../toolkit/slicing.js';

/** Up to this many columns, Σ is summed whole. */
const MAX_UNSCREENED = 500;
const SCREENED = 200;

/** Picks the `count` columns whose slice means or whose `leads` (z-scores) stand out most. */
async function screen(
  context: FitContext,
  slicing: Slicing,
  leads: Promise<Float64Array>[],
): Promise<(count: number) => number[]> {
  const [variances, ...scores] = await Promise.all([sliceKernelDiagonal(context, slicing), ...leads]);
  const strength = variances.map((variance, j) =>
    Math.max(
      chiSquareToNormal(variance * slicing.total, slicing.freedom),
      ...scores.map((score) => Math.abs(score[j])),
    ),
  );
  return (count) =>
    descendingOrder(strength)
      .slice(0, count)
      .sort((a, b) => a - b);
}

/**
 * Second moments for the refinement, summed when they are first needed. With many columns, Σ is summed on a
 * screened block and then a row at a time as columns become active, so no d × d matrix is formed.
 */
export class LazyMoments {
  /** The columns on which Σ is known from the start. */
  readonly columns: number[];
  readonly covariance: Dense;
  readonly #context: FitContext;
  readonly #slicing: Slicing;
  readonly #strongest: (count: number) => number[];
  readonly #rows = new Map<number, Promise<Float64Array>>();
  #known?: Moments;

  private constructor(
    context: FitContext,
    slicing: Slicing,
    strongest: (count: number) => number[],
    columns: number[],
    matrix: Dense,
  ) {
    this.columns = columns;
    this.covariance = matrix;
    this.#context = context;
    this.#slicing = slicing;
    this.#strongest = strongest;
    if (columns.length < context.columns.length) return;
    for (const column of columns) this.#rows.set(column, Promise.resolve(row(matrix, column)));
  }

  static async gather(
    context: FitContext,
    slicing: Slicing,
    leads: Promise<Float64Array>[],
  ): Promise<LazyMoments> {
    context.stage('covariance');
    const screening = screen(context, slicing, leads);
    const columns = context.columns.length > MAX_UNSCREENED ? (await screening)(SCREENED) : context.columns;
    const [strongest, { matrix }] = await Promise.all([screening, covariance(context, columns)]);
    return new LazyMoments(context, slicing, strongest, columns, matrix);
  }

  /** Σ and T on the `count` strongest of the columns. */
  async block(count: number = this.columns.length): Promise<Moments> {
    const columns = this.#strongest(Math.min(count, this.columns.length));
    const [covariance, kernel] = await Promise.all([this.covarianceOn(columns), this.kernelOn(columns)]);
    const { freedom, total } = this.#slicing;
    this.#known = { columns, covariance, kernel, bias: freedom / total, rows: total };
    return this.#known;
  }

  /** The rows of Σ for these columns. */
  async covarianceRows(of: readonly number[]): Promise<Dense> {
    const { federation, columns, rows: total } = this.#context;
    const lacking = [...new Set(of)].filter((column) => !this.#rows.has(column));
    if (lacking.length > 0) {
      const sums = federation.sum(covarianceRows, { of: lacking, columns, total });
      lacking.forEach((column, i) =>
        this.#rows.set(
          column,
          sums.then((all) => row(dense(lacking.length, columns.length, all), i)),
        ),
      );
    }
    return fromRows(await Promise.all(of.flatMap((column) => this.#rows.get(column) ?? [])), columns.length);
  }

  async covarianceOn(columns: readonly number[]): Promise<Dense> {
    const places = columns.map((column) => this.columns.indexOf(column));
    if (!places.includes(-1)) return submatrix(this.covariance, places);
    return pickColumns(await this.covarianceRows(columns), columns);
  }

  async kernelOn(columns: number[]): Promise<Dense> {
    const known = this.#known;
    if (known && columns.every((column) => known.columns.includes(column)))
      return restrictMoments(known, columns).kernel;
    return sliceKernel(this.#context, this.#slicing, columns);
  }
}
