import { addScaled, fromRows, row, submatrix, type Dense } from '../../linalg/dense.js';
import { descendingOrder } from '../../linalg/vector.js';
import { covarianceRows } from '../../statistics/covariance.js';
import { covariance } from '../covariance.js';
import type { FitContext } from '../method.js';
import { sliceKernel, sliceKernelDiagonal, type Slicing } from '../slicing.js';
import { pickColumns } from './directions.js';

/** Up to this many columns, Σ and T are summed whole. */
const MAX_UNSCREENED = 500;
const SCREENED = 200;

/** Σ and T on some columns. */
export interface MomentBlock {
  columns: number[];
  covariance: Dense;
  kernel: Dense;
  /** Slices less one, over rows: without signal, T is about this multiple of Σ. */
  bias: number;
  rows: number;
}

export async function momentBlock(
  context: FitContext,
  slicing: Slicing,
  columns: number[],
): Promise<MomentBlock> {
  const { total, fold, freedom } = slicing;
  const [{ matrix }, kernel] = await Promise.all([
    covariance(context, columns, { total, fold }),
    sliceKernel(context, slicing, columns),
  ]);
  return { columns, covariance: matrix, kernel, bias: freedom / total, rows: total };
}

export function debiasedKernel({ kernel, bias, covariance }: MomentBlock): Dense {
  return addScaled(kernel, -bias, covariance);
}

/** The block on a subset of its columns. */
export function restrictBlock(block: MomentBlock, columns: number[]): MomentBlock {
  const places = columns.map((column) => block.columns.indexOf(column));
  return {
    ...block,
    columns,
    covariance: submatrix(block.covariance, places),
    kernel: submatrix(block.kernel, places),
  };
}

/**
 * Second moments for the refinement. With many columns, a screened block gives the starting points, and
 * further rows of Σ are summed as columns become active, so no d × d matrix is formed.
 */
export class Moments {
  readonly block: MomentBlock;
  readonly #context: FitContext;
  readonly #slicing: Slicing;
  readonly #rows = new Map<number, Promise<Float64Array>>();

  private constructor(context: FitContext, slicing: Slicing, block: MomentBlock) {
    this.block = block;
    this.#context = context;
    this.#slicing = slicing;
    if (block.columns.length < context.columns.length) return;
    for (const column of block.columns)
      this.#rows.set(column, Promise.resolve(row(block.covariance, column)));
  }

  /** `leads` are further z-scores by which a column may pass the screen. */
  static async gather(
    context: FitContext,
    slicing: Slicing,
    leads: Promise<Float64Array>[],
  ): Promise<Moments> {
    context.stage('covariance');
    let { columns } = context;
    if (columns.length > MAX_UNSCREENED) {
      const [variances, ...scores] = await Promise.all([sliceKernelDiagonal(context, slicing), ...leads]);
      // Wilson and Hilferty's cube root puts the χ² statistics on the scale of the z-scores.
      const spread = 2 / (9 * slicing.freedom);
      const strength = variances.map((variance, j) => {
        const z = (Math.cbrt((variance * slicing.total) / slicing.freedom) - 1 + spread) / Math.sqrt(spread);
        return Math.max(z, ...scores.map((score) => Math.abs(score[j])));
      });
      columns = descendingOrder(strength)
        .slice(0, SCREENED)
        .sort((a, b) => a - b);
    }
    return new Moments(context, slicing, await momentBlock(context, slicing, columns));
  }

  /** The rows of Σ for these columns. */
  async covarianceRows(of: readonly number[]): Promise<Dense> {
    const { federation, columns, rows: total } = this.#context;
    const rows = of.map((column) => {
      const known =
        this.#rows.get(column) ?? federation.sum(covarianceRows, { of: [column], columns, total });
      this.#rows.set(column, known);
      return known;
    });
    return fromRows(await Promise.all(rows), columns.length);
  }

  async covarianceOn(columns: readonly number[]): Promise<Dense> {
    if (this.#holds(columns)) return restrictBlock(this.block, [...columns]).covariance;
    return pickColumns(await this.covarianceRows(columns), columns);
  }

  async kernelOn(columns: number[]): Promise<Dense> {
    if (this.#holds(columns)) return restrictBlock(this.block, columns).kernel;
    return sliceKernel(this.#context, this.#slicing, columns);
  }

  #holds(columns: readonly number[]): boolean {
    return columns.every((column) => this.block.columns.includes(column));
  }
}
