import {
  at,
  dense,
  fromRows,
  packTriangle,
  scaled,
  transpose,
  triangleLength,
  unpackTriangle,
} from '../../../math/linalg/dense.js';
import { RANK_TOLERANCE, symmetricEigenvalues } from '../../../math/linalg/eigen.js';
import { sum } from '../../../math/linalg/vector.js';
import { sharedSliceSums } from '../../../statistics/slices.js';
import { sliceCount, type SharedSlicing } from '../../../statistics/slicing.js';
import { covariance } from '../../../toolkit/covariance.js';
import { divisorOf } from '../../../toolkit/divisor.js';
import type { FitContext } from '../../../toolkit/method.js';
import { countBatch, notInModel } from './batches.js';
import { withinCovariance, type Sums } from './closed-form.js';
import { netCounts, type PlssvmState } from './state.js';

export function emptyState(slicing: SharedSlicing, columns: number): PlssvmState {
  const zeros = (length: number): number[] => new Array<number>(length).fill(0);
  const sums = zeros(sliceCount(slicing)).map(() => zeros(columns));
  return { slicing, batches: [], sums, products: zeros(triangleLength(columns)), mass: 0 };
}

export function sumsOf({ batches, sums, products }: PlssvmState): Sums {
  return {
    counts: netCounts(batches, 'slices'),
    sums: fromRows(sums),
    products: unpackTriangle(products, sums[0].length),
  };
}

/** A variance below this, on the first fit's scale, may be the secure sum's rounding. */
export function roundingOf({ batches, mass }: PlssvmState): number {
  return (RANK_TOLERANCE * mass) / sum(netCounts(batches, 'slices'));
}

/** Whatever rows remain, an empty slice sums to zero, and no combination of columns has a negative variance. */
function checkRemoval(state: PlssvmState): void {
  const left = sumsOf(state);
  const slack = 100 * roundingOf(state);
  const stray = (slice: number[], h: number): boolean =>
    left.counts[h] === 0 && slice.some((value) => Math.abs(value) > slack * sum(left.counts));
  if (state.sums.some(stray)) throw notInModel('an empty slice would have a sum');
  if (symmetricEigenvalues(withinCovariance(left)).some((value) => value < -slack))
    throw notInModel('a variance would be negative');
}

/** The sums over this fit's rows. */
export async function sumRows(context: FitContext, slicing: SharedSlicing): Promise<Omit<Sums, 'counts'>> {
  const [{ federation, columns }, total] = [context, divisorOf(context)];
  const [bySlice, { matrix }] = await Promise.all([
    federation.sum(sharedSliceSums, { columns, total, slicing }),
    covariance(context, columns, { total }),
  ]);
  const sums = transpose(dense(columns.length, sliceCount(slicing), bySlice));
  return { sums: scaled(sums, total), products: scaled(matrix, total) };
}

/** Adds this fit's rows to the state, or subtracts them. Their counts have been checked by now. */
export async function updated(
  context: FitContext,
  state: PlssvmState,
  removing: boolean,
): Promise<PlssvmState> {
  const { slicing } = state;
  const [batch, { sums, products }] = await Promise.all([
    countBatch(context.federation, slicing, context.columns.length, removing),
    sumRows(context, slicing),
  ]);
  const next = {
    slicing,
    batches: [...state.batches, batch],
    sums: state.sums.map((slice, h) => slice.map((value, j) => value + batch.sign * at(sums, h, j))),
    products: Array.from(packTriangle(products), (value, k) => state.products[k] + batch.sign * value),
    mass: state.mass + divisorOf(context),
  };
  if (removing) checkRemoval(next);
  return next;
}
