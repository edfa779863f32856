import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import { dense, row, rowRange, toRows, type Dense } from '../../../math/linalg/dense.js';
import { crossProduct } from '../../../math/linalg/products.js';
import { argmax, dot, sum } from '../../../math/linalg/vector.js';
import { mergeSmallGroups } from '../../../math/ranks/slicing.js';
import type { FitContext } from '../../../toolkit/method.js';
import { embedPoints } from './embedding.js';
import type { Landmarks } from './landmarks.js';
import { scoreCounts, scoreFeatureMeans, scoreLandmarkSums } from './score-statistics.js';
import { basisSize } from './site-landmarks.js';

/** The end of the paper's curve. */
export const MAX_SPARSITY = 45;

/** Landmarks for K standardised scores, and the share of normal scores that each stands for. */
function scoreLandmarks(dimension: number, seed: number): { points: number[][]; shares: number[] } {
  const random = Random.seeded(seed, 'score landmarks');
  const points =
    dimension === 1
      ? range(20).map((l) => [(6 * l) / 19 - 3])
      : range(Math.max(30, 2 * dimension))
          .map(() => [...random.normals(dimension)])
          .flatMap((point) => [point, point.map((value) => -value)]);
  const masses = points.map(([u]) => (dimension === 1 ? Math.exp(-(u * u) / 2) : 1));
  return { points, shares: masses.map((mass) => mass / sum(masses)) };
}

/**
 * The squared distance covariance of each fit's scores with the responses, as ‖cov(g, h)‖². The features g of the
 * scores are only the 2K + 1 smoothest: all of them would span narrow bumps, whose products with h isolate rows.
 * If some fit's scores form so few groups that even those could, every g is the scores themselves, which needs no sum.
 *
 * @param fits directions over `columns`, whose scores are uncorrelated and have variance 1.
 * @param factor cov(h, x) over `columns`.
 */
export async function distanceCovariances(
  { federation, rows: total, minGroupRows, seed }: FitContext,
  { basis, weights: responseWeights }: Landmarks,
  { columns, fits, factor }: { columns: number[]; fits: Dense[]; factor: Dense },
): Promise<{ curve: number[]; linear: boolean }> {
  const dimension = fits[0].rows;
  const { points, shares } = scoreLandmarks(dimension, seed);
  const weights = rowRange(embedPoints(points, shares).weights, 0, 2 * dimension + 1);
  const scores = { columns, fits: fits.map(toRows), points };
  const counts = dense(fits.length, points.length, await federation.sum(scoreCounts, scores));
  // Sums against a constant and against the scores themselves are known already.
  const linear = fits.some(
    (_, s) =>
      new Set(mergeSmallGroups([...row(counts, s)], minGroupRows, false)).size <= weights.rows + dimension,
  );
  const squared = ({ data }: Dense): number => dot(data, data);
  if (linear) return { linear, curve: fits.map((fit) => squared(crossProduct(fit, factor))) };
  const params = { ...scores, weights: toRows(weights), total };
  const means = [...(await federation.sum(scoreFeatureMeans, params))];
  const sums = await federation.sum(scoreLandmarkSums, { ...params, means, basis });
  const covariances = crossProduct(dense(means.length, basisSize(basis), sums), responseWeights);
  return {
    linear,
    curve: fits.map((_, s) => squared(rowRange(covariances, s * weights.rows, (s + 1) * weights.rows))),
  };
}

/**
 * The place of the point that lies farthest above the chord of the curve, which is continued level to
 * {@link MAX_SPARSITY} so that all of a narrow table's columns can be chosen. Where one column is all there is, that
 * chord would follow noise, so it rises at least by `chance`, the share of the curve's height that an idle column may
 * add. It never rises faster than a chord from the origin.
 */
export function elbow(sizes: readonly number[], curve: readonly number[], chance: number): number {
  const end = curve[curve.length - 1];
  const slope = Math.min(end / MAX_SPARSITY, Math.max((end - curve[0]) / (MAX_SPARSITY - 1), chance * end));
  return argmax(curve.map((value, i) => value - slope * sizes[i]));
}
