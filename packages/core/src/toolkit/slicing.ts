import { counted, InputError } from '../base/errors.js';
import { range } from '../base/lists.js';
import { classCount } from '../data/response.js';
import { dense, row, unpackTriangle, type Dense } from '../math/linalg/dense.js';
import { gram } from '../math/linalg/products.js';
import { dot, sum } from '../math/linalg/vector.js';
import { mergedCounts, mergeSmallGroups } from '../math/ranks/slicing.js';
import {
  ownKernel,
  ownKernelDiagonal,
  ownSliceCensus,
  responseCounts,
  sharedSliceCounts,
  sharedSliceSums,
} from '../statistics/slices.js';
import { kernelFactor, type OwnSlicing, type SharedSlicing } from '../statistics/slicing.js';
import type { FitContext } from './method.js';
import { pooledCuts, responseCounter } from './quantiles.js';

export const SLICING_STATISTICS = [responseCounts, sharedSliceCounts, ownSliceCensus];
export const KERNEL_STATISTICS = [sharedSliceSums, ownKernel, ownKernelDiagonal];

/** How the rows, or a fold of them, are sliced. */
export type Slicing = ({ own: OwnSlicing } | { shared: SharedSlicing; counts: number[] }) & {
  total: number;
  fold?: number;
  /** Slices less one, summed over the sites if each has its own. */
  freedom: number;
  /** The most directions that the slice means can span. */
  maxDimension: number;
};

export type PooledSlicing = Extract<Slicing, { shared: unknown }>;

/** For a method that has no option `pooling`. */
export async function pooledSlices(
  context: FitContext,
  options: { slices: number; cuts?: number[] },
): Promise<PooledSlicing> {
  return (await sliceResponse({ ...context, pooling: 'pooled' }, options)) as PooledSlicing;
}

/** Slices the response as the fit's pooling says. */
export async function sliceResponse(
  context: FitContext,
  { slices, cuts }: { slices: number; cuts?: number[] },
): Promise<Slicing> {
  context.stage('slicing');
  const classes = classCount(context.response);
  if (cuts && (classes || context.pooling === 'within')) {
    throw new InputError('bad-option', 'The option "cuts" needs a numeric response and pooling=pooled.');
  }
  const slicing =
    context.pooling === 'within'
      ? await ownSlicing(context, { most: classes ?? slices, classes: classes !== undefined })
      : await sharedSlicing(
          context,
          classes
            ? range(classes - 1)
            : (cuts ?? (await pooledCuts(responseCounter(context.federation), context.rows, slices))),
        );
  if (slicing.freedom > 0) return slicing;
  const groups = `two groups of at least ${counted(context.minGroupRows, 'row')}`;
  throw new InputError(
    'constant-response',
    context.pooling === 'within'
      ? `At no site does the response form ${groups}. Bring more rows, or set pooling=pooled.`
      : `The response does not form ${groups}: it is constant, or nearly so.`,
  );
}

async function ownSlicing(context: FitContext, own: OwnSlicing, fold?: number): Promise<Slicing> {
  const params = { slicing: own, levels: own.most - 1, fold };
  const [total, freedom, silent, ...levels] = await context.federation.sum(ownSliceCensus, params);
  if (silent > 0 && fold === undefined) {
    context.notice(
      `At ${counted(silent, 'site')} the response is constant, or differs in fewer than ` +
        `${counted(context.minGroupRows, 'row')}. Those rows count toward the covariance only.`,
    );
    if (context.federation.sites - silent === 1) {
      context.notice(
        "One site is left with a varying response, so the sums that involve the response are that site's own.",
      );
    }
  }
  const maxDimension = Math.min(freedom, levels.filter((sites) => sites > 0).length);
  return { own, total, fold, freedom, maxDimension };
}

async function sharedSlicing(context: FitContext, cuts: number[]): Promise<Slicing> {
  const slicing = { cuts, slices: range(cuts.length + 1) };
  const found = [...(await context.federation.sum(sharedSliceCounts, { slicing }))];
  const slices = mergeSmallGroups(found, context.minGroupRows, context.response?.type !== 'classes');
  const counts = mergedCounts(found, slices);
  if (counts.length < found.length) {
    context.notice(
      `Slices with fewer than ${counted(context.minGroupRows, 'row')} joined others, ` +
        `which leaves ${counts.length} of ${found.length}.`,
    );
  }
  const freedom = counts.length - 1;
  return { shared: { cuts, slices }, counts, total: context.rows, freedom, maxDimension: freedom };
}

/** The same slicing on the rows that a fold leaves; undefined if the fold would hold out too small a group. */
export async function sliceFold(
  context: FitContext,
  all: Slicing,
  fold: number,
): Promise<Slicing | undefined> {
  if ('own' in all) {
    const training = await ownSlicing(context, all.own, fold);
    return training.freedom > 0 ? training : undefined;
  }
  // Sums over all rows are known too, so the held-out part of each slice is a group of its own.
  const counts = [...(await context.federation.sum(sharedSliceCounts, { slicing: all.shared, fold }))];
  const sizes = counts.map((count, h) => Math.min(count, all.counts[h] - count));
  const merged = mergeSmallGroups(sizes, context.minGroupRows, context.response?.type !== 'classes');
  const freedom = Math.max(...merged);
  if (freedom === 0) return undefined;
  const shared = { cuts: all.shared.cuts, slices: all.shared.slices.map((slice) => merged[slice]) };
  return {
    shared,
    counts: mergedCounts(counts, merged),
    total: sum(counts),
    fold,
    freedom,
    maxDimension: freedom,
  };
}

/** F, columns by slices, with F F' = T. Its column h is the slice's mean times the root of its share of the rows. */
export async function sharedKernelFactor(
  { federation }: FitContext,
  { shared, counts, total, fold }: PooledSlicing,
  columns: number[],
): Promise<Dense> {
  const means = await federation.sum(sharedSliceSums, { columns, total, slicing: shared, fold });
  return kernelFactor(dense(columns.length, counts.length, means), counts, 1 / total);
}

/** T, the covariance of the slice means of these columns. */
export async function sliceKernel(context: FitContext, slicing: Slicing, columns: number[]): Promise<Dense> {
  if ('shared' in slicing) return gram(await sharedKernelFactor(context, slicing, columns));
  const { own, total, fold } = slicing;
  const packed = await context.federation.sum(ownKernel, { columns, total, slicing: own, fold });
  return unpackTriangle(packed, columns.length);
}

/** The diagonal of T, without forming T. */
export async function sliceKernelDiagonal(context: FitContext, slicing: Slicing): Promise<Float64Array> {
  const { columns } = context;
  if ('own' in slicing) {
    return context.federation.sum(ownKernelDiagonal, { columns, total: slicing.total, slicing: slicing.own });
  }
  const factor = await sharedKernelFactor(context, slicing, columns);
  return Float64Array.from(columns, (j) => dot(row(factor, j), row(factor, j)));
}

/** The centred means of H slices span at most H − 1 dimensions (Li 1991). */
export function checkDimension({ dimension }: FitContext, { maxDimension }: Slicing): void {
  if (dimension === 'auto' || dimension <= maxDimension) return;
  throw new InputError(
    'too-many-directions',
    `Asked for ${dimension} directions, but ${maxDimension + 1} slices of the response give at most ` +
      `${maxDimension}. Ask for fewer directions, or for more slices if the response has more values.`,
  );
}
