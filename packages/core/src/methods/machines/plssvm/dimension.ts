import {
  addScaled,
  dense,
  scaled,
  transpose,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { positiveEigen, spectralMap } from '../../../math/linalg/eigen.js';
import { congruence, crossProduct, multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { covarianceTriangle } from '../../../statistics/covariance.js';
import { sharedSliceSums } from '../../../statistics/slices.js';
import type { CountedFold } from '../../../toolkit/folds.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Ladle } from '../../../toolkit/selectors/ladle.js';
import type { PooledSlicing } from '../../../toolkit/slicing.js';
import { residualShare, scaledLadle } from '../shared/dimension.js';
import { bootstrapGroups, type Draw } from '../shared/groups.js';
import { nullTail } from '../shared/null-test.js';
import type { LadleOptions } from '../shared/options.js';
import { covarianceOf, labelCovariances, labelSpread, slopeNoise, type Sums } from './closed-form.js';

/** One group's sums, on the white columns. */
async function groupSums(
  { federation, columns, rows: total }: FitContext,
  slicing: PooledSlicing,
  whitening: Dense,
  { fold, counts = [] }: CountedFold,
): Promise<Sums> {
  const [sums, products] = await Promise.all([
    federation.sum(sharedSliceSums, { columns, total, slicing: slicing.shared, fold }),
    federation.sum(covarianceTriangle, { columns, total, fold }),
  ]);
  return {
    counts,
    sums: scaled(crossProduct(transpose(dense(columns.length, counts.length, sums)), whitening), total),
    products: scaled(congruence(whitening, unpackTriangle(products, columns.length)), total),
  };
}

function refit(groups: readonly Sums[], weights: readonly number[], labels: Dense): Dense {
  const weighted = (part: 'sums' | 'products'): Dense =>
    groups.reduce((total, group, g) => addScaled(total, weights[g], group[part]), scaled(groups[0][part], 0));
  const counts = groups[0].counts.map((_, h) => sum(groups.map((group, g) => weights[g] * group.counts[h])));
  const drawn = { counts, sums: weighted('sums'), products: weighted('products') };
  const inverse = spectralMap(positiveEigen(covarianceOf(drawn)), (value) => 1 / value);
  return multiply(labelCovariances(drawn, labels), inverse);
}

/** Normal draws need only the totals, so they also serve after an update. Only a first fit has a `slicing`. */
export async function plssvmLadle(
  context: FitContext,
  fitted: { counts: number[]; labels: Dense; slopes: Dense; whitening: Dense; slicing?: PooledSlicing },
  { resampling, cost, ...options }: LadleOptions & { cost: number },
): Promise<Ladle> {
  const { counts, labels, slopes, whitening, slicing } = fitted;
  const rows = sum(counts);
  let draw: Draw | undefined;
  if (resampling === 'groups' && slicing)
    draw = await bootstrapGroups(
      context,
      { columns: context.columns, slicing },
      (group) => groupSums(context, slicing, whitening, group),
      (groups, weights) => refit(groups, weights, labels),
    );
  else if (resampling === 'groups')
    context.notice(
      "A batch's groups would be too small to sum, so after an update the ladle uses normal draws.",
    );
  const share = residualShare(rows, slopes.cols, cost / (1 + cost));
  const noise = scaled(slopeNoise(counts, labels, slopes), share ** -2);
  const tail = nullTail(slopes, labelSpread(counts, labels), rows);
  return scaledLadle({ rows, seed: context.seed }, slopes, { noise, tail }, options, draw);
}
