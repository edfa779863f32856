import { scaleOf } from '../data/response.js';
import type { Fold } from '../data/rows/folds.js';
import { toRows, type Dense } from '../math/linalg/dense.js';
import { slicePairingSites } from '../statistics/column-distances.js';
import { pairingSites, withinSiteDistances } from '../statistics/distance-correlation.js';
import type { SharedSlicing } from '../statistics/slicing.js';
import type { FitContext } from './method.js';

/** Whether sums over pairs of rows would be more than one site's own. A lone site has none to hide among. */
export async function canPair({ federation }: FitContext, fold?: Fold): Promise<boolean> {
  const [able] = await federation.sum(pairingSites, { fold });
  return able >= Math.min(2, federation.sites);
}

/** The same for pairs within each slice. */
export async function canPairSlices({ federation }: FitContext, slicing: SharedSlicing): Promise<boolean> {
  const able = await federation.sum(slicePairingSites, { slicing });
  return able.every((sites) => sites >= Math.min(2, federation.sites));
}

/**
 * The squared distance correlation of the response with each fit's scores, from pairs of rows within sites, and within
 * the fold if one is given. Undefined if no site has enough rows for pairs, or none has a response that varies.
 */
export async function distanceCorrelations(
  context: FitContext,
  fits: readonly Dense[],
  { columns = context.columns, fold }: { columns?: number[]; fold?: Fold } = {},
): Promise<number[] | undefined> {
  const sums = await context.federation.sum(withinSiteDistances, {
    columns,
    total: context.rows,
    fits: fits.map(toRows),
    response: scaleOf(context.response),
    fold,
  });
  if (!(sums[1] > 0)) return undefined;
  return fits.map((_, s) => (sums[3 * s + 2] > 0 ? sums[3 * s] / Math.sqrt(sums[1] * sums[3 * s + 2]) : 0));
}
