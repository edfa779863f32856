import type { Fold } from '../../../data/rows/folds.js';
import { diagonal, rowRange, unpackTriangle } from '../../../math/linalg/dense.js';
import { sum } from '../../../math/linalg/vector.js';
import { canPair, distanceCorrelations } from '../../../toolkit/distance-correlation.js';
import type { FitContext } from '../../../toolkit/method.js';
import { slopeEigen } from '../../../toolkit/selectors/ladle.js';
import { lossSums, slopesOf, taskParamsOf } from '../shared/problem.js';
import { machineNoise } from '../shared/statistics.js';
import { objective } from './penalized.js';
import { mapDistinct, supportOf, type Fit, type Sample } from './sample.js';

/** The loss alone would favour every column, as each undoes some shrinkage, so held-out rows judge by the objective too. */
export function objectives(
  context: FitContext,
  sample: Sample,
  fits: Fit[],
  center?: Float64Array,
): Promise<number[]> {
  return mapDistinct(
    fits,
    (fit) => fit,
    async (fit) => objective(sample, fit, await lossSums(context, sample.problem, fit.points), center),
  );
}

/** NaN for a fit with too few directions. Undefined if too few sites have enough held-out rows to pair. */
export async function heldOutCorrelations(
  context: FitContext,
  fold: Fold,
  fits: Fit[],
  dimension: number,
): Promise<number[] | undefined> {
  const bases = fits.map((fit) => slopeEigen(slopesOf(fit)).vectors);
  const full = bases.filter(({ rows }) => rows >= dimension);
  if (full.length === 0) return fits.map(() => NaN);
  if (!(await canPair(context, fold))) return undefined;
  const directions = full.map((basis) => rowRange(basis, 0, dimension));
  const scores = await distanceCorrelations(context, directions, { fold });
  return scores && bases.map((basis) => scores[full.indexOf(basis)] ?? NaN);
}

/**
 * Each refit's objective, plus ln n for each column. The unit is the mean fall of the objective when a column that does
 * not matter enters, which the residuals of the last and largest refit give.
 */
export async function informationCriteria(
  context: FitContext,
  all: Sample,
  refits: Fit[],
): Promise<number[]> {
  const { federation, rows } = context;
  const { problem } = all;
  const largest = refits[refits.length - 1];
  const costs = problem.tasks.map(({ cost }) => cost);
  const [values, sums, products] = await Promise.all([
    objectives(context, all, refits),
    lossSums(context, problem, largest.points),
    federation.sum(machineNoise, { ...taskParamsOf(context, problem, largest.points), costs }),
  ]);
  const falls = diagonal(unpackTriangle(products, costs.length)).map(
    (variance, k) => (costs[k] ** 2 * variance) / (2 * (2 + costs[k] * sums[k].curvature)),
  );
  const unit = sum(falls) / Math.max(1, rows - 1 - supportOf(largest).length);
  const least = Math.min(...values);
  return values.map((value, i) => (value - least) / unit + Math.log(rows) * supportOf(refits[i]).length);
}
