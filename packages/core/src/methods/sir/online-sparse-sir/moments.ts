import { dense, fromRows, row, tabulate, toRows, transpose, type Dense } from '../../../math/linalg/dense.js';
import { combineRows } from '../../../math/linalg/products.js';
import { norm, scale, sum } from '../../../math/linalg/vector.js';
import { divisorOf } from '../../../toolkit/divisor.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { OnlineState } from './state.js';
import { batchProducts, batchSliceSums, type Batch } from './statistics.js';

export type SliceTotals = Pick<OnlineState, 'counts' | 'sums'>;

/** Slices by columns. */
export async function sumSlices(
  context: FitContext,
  { slicing, counts }: OnlineState,
  batch?: Batch,
): Promise<number[][]> {
  const [{ federation, columns }, total] = [context, divisorOf(context)];
  const means = await federation.sum(batchSliceSums, { columns, total, slicing, batch });
  return toRows(transpose(dense(columns.length, counts.length, scale(means, total))));
}

/** Σ (v'x) x for each vector, over a batch or all of this fit's rows. */
export async function sumProducts(
  context: FitContext,
  vectors: readonly Float64Array[],
  batch?: Batch,
): Promise<Float64Array[]> {
  const [{ federation, columns }, total] = [context, divisorOf(context)];
  const lengths = vectors.map(norm);
  const units = vectors.map((vector, j) => Array.from(vector, (value) => value / (lengths[j] || 1)));
  const found = await federation.sum(batchProducts, { columns, total, vectors: units, batch });
  const products = dense(vectors.length, columns.length, found);
  return lengths.map((length, j) => scale(row(products, j), length * total));
}

export function addSlices(state: SliceTotals, { counts, sums }: SliceTotals): void {
  state.counts = state.counts.map((count, h) => count + counts[h]);
  state.sums = state.sums.map((slice, h) => slice.map((value, j) => value + sums[h][j]));
}

export function meanOf({ counts, sums }: SliceTotals): Float64Array {
  return combineRows(fromRows(sums), new Float64Array(counts.length).fill(1 / sum(counts)));
}

/** D, whose row h is the sum of x − mean over slice h, divided by the count of all rows. The kernel is D'D. */
export function deviationsOf(totals: SliceTotals, mean: Float64Array = meanOf(totals)): Dense {
  const { counts, sums } = totals;
  const rows = sum(counts);
  return tabulate(counts.length, mean.length, (h, j) => (sums[h][j] - counts[h] * mean[j]) / rows);
}
