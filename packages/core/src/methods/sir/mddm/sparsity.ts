import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import { solveLower, tryCholesky } from '../../../math/linalg/cholesky.js';
import { pickColumns, usedColumns } from '../../../math/linalg/columns.js';
import {
  addScaled,
  dense,
  diagonal,
  identity,
  row,
  rowRange,
  scaleRows,
  toRows,
  type Dense,
} from '../../../math/linalg/dense.js';
import { congruence, crossProduct } from '../../../math/linalg/products.js';
import { argmax, dot, sum } from '../../../math/linalg/vector.js';
import { mergeSmallGroups } from '../../../math/ranks/slicing.js';
import type { FitContext } from '../../../toolkit/method.js';
import { tuningOf, type Tuning } from '../../../toolkit/tune.js';
import { unitScores } from '../shared/loadings.js';
import { embedPoints } from './embedding.js';
import type { Landmarks } from './landmarks.js';
import { scoreCounts, scoreFeatureMeans, scoreLandmarkSums } from './score-statistics.js';
import { basisSize } from './site-landmarks.js';

/** The end of the paper's curve. */
export const MAX_SPARSITY = 45;

/** The landmarks of a single score span this many standard deviations to either side. */
const SCORE_REACH = 3;
/** For a single score, and the fewest pairs of opposite ones for several. */
const SCORE_LANDMARKS = { one: 20, several: 30 };

/** Landmarks for K standardised scores, and the share of normal scores that each stands for. */
function scoreLandmarks(dimension: number, seed: number): { points: number[][]; shares: number[] } {
  const random = Random.seeded(seed, 'score landmarks');
  const { one, several } = SCORE_LANDMARKS;
  const points =
    dimension === 1
      ? range(one).map((l) => [(2 * SCORE_REACH * l) / (one - 1) - SCORE_REACH])
      : range(Math.max(several, 2 * dimension))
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
async function distanceCovariances(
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

/** Directions with the same span and uncorrelated scores. Scores that repeat each other would inflate the curve. */
function whitened(directions: Dense, metric: Dense): Dense {
  const scoreCovariance = congruence(directions, metric);
  const root = tryCholesky(
    addScaled(scoreCovariance, 1e-10, scaleRows(identity(directions.rows), diagonal(scoreCovariance))),
  );
  return root ? solveLower(root, directions) : unitScores(directions, metric);
}

/** `factor` and `metric` cover the `columns` that some candidate uses. */
interface SparsitySearch {
  candidates: { sparsity: number; directions: Dense }[];
  columns: number[];
  factor: Dense;
  metric: Dense;
}

export async function chooseSparsity(
  context: FitContext,
  landmarks: Landmarks,
  { candidates, columns, factor, metric }: SparsitySearch,
): Promise<{ best: number; tuning?: Tuning }> {
  if (candidates.length === 1) return { best: 0 };
  context.stage('distance covariance');
  const fits = candidates.map(({ directions }) => whitened(pickColumns(directions, columns), metric));
  const { curve, linear } = await distanceCovariances(context, landmarks, { columns, fits, factor });
  // The best of p idle columns explains about 2 log p / n of a feature's variance.
  const explained = crossProduct(fits[fits.length - 1], factor).data;
  const idle =
    ((2 * Math.log(context.columns.length)) / context.rows) *
    sum(landmarks.variances.subarray(0, fits[0].rows));
  if (linear)
    context.notice(
      'Some scores form too few groups of rows for their distance covariance, so its linear part chose the sparsity.',
    );
  const sizes = candidates.map(({ sparsity }) => sparsity);
  const best = elbow(sizes, curve, idle / dot(explained, explained));
  if (best === candidates.length - 1 && sizes[best] < context.columns.length)
    context.notice(
      `The elbow search ended at its limit of ${counted(sizes[best], 'column')}. Set sparsity to try more.`,
    );
  const trials = fits.map((fit, i) => ({
    value: sizes[i],
    score: curve[i],
    selected: usedColumns(fit).length,
  }));
  const criterion = `the elbow of the ${linear ? 'martingale difference divergence' : 'squared distance covariance'}`;
  return { best, tuning: tuningOf('sparsity', criterion, trials, trials[best]) };
}
