import { dense, row, scaleRows } from '../../../../math/linalg/dense.js';
import { sum } from '../../../../math/linalg/vector.js';
import { pseudoResponseSums } from '../../../../statistics/pseudo-responses.js';
import type { CountedFold } from '../../../../toolkit/folds.js';
import type { FitContext } from '../../../../toolkit/method.js';
import type { PooledSlicing } from '../../../../toolkit/slicing.js';
import { leastScore } from '../../../../toolkit/tune.js';
import { cachedRows, type Design } from './design.js';
import type { PseudoResponse } from './kernel.js';
import {
  FINAL_TOLERANCE,
  informationCriterion,
  PATH_TOLERANCE,
  scoredPath,
  type Criterion,
  type PathPoint,
} from './path.js';
import {
  EMPTY_FIT,
  quadraticForm,
  sparseDot,
  together,
  workingSetLasso,
  type SparseFit,
  type Task,
} from './working-set-lasso.js';

/** A fixed penalty, a criterion, or the folds of a cross-validation. */
export type PenaltyRule = number | 'bic' | 'ebic' | CountedFold[];

export interface Direction {
  penalty: number;
  fit: SparseFit;
  /** Empty for a fixed penalty. */
  path: PathPoint[];
}

/** At each of some falling penalties, a fold's part of the mean squared error, less its part of the variance. */
type HeldOutError = (penalty: number) => Task<number>;

async function foldErrors(
  { federation, rows: total }: FitContext,
  design: Design,
  slicing: PooledSlicing,
  responses: readonly PseudoResponse[],
  counted: CountedFold,
): Promise<HeldOutError[]> {
  const { columns } = design;
  const spreads = responses.map(({ variance }) => Math.sqrt(variance));
  const unit = (values: Float64Array, k: number): number[] =>
    Array.from(values, (value) => value / spreads[k]);
  const slopes = responses.flatMap((each, k) =>
    each.slopes ? [unit(design.toColumns(each.slopes), k)] : [],
  );
  const [{ share, sums, products }, totals] = await Promise.all([
    design.inFold(counted),
    federation.sum(pseudoResponseSums, {
      columns,
      total,
      slicing: slicing.shared,
      fold: counted.fold,
      levels: responses.map(({ levels }, k) => unit(levels, k)),
      slopes: slopes.length > 0 ? slopes : undefined,
    }),
  ]);

  // The other folds are all rows less this one, and over all rows every mean is zero.
  const rest = 1 - share;
  const means = sums.map((value) => -value / rest);
  const rows = cachedRows((j) => {
    const [all, held] = [design.covariances(j), products(j)];
    return all && held && all.map((value, i) => (value - held[i]) / rest - means[j] * means[i]);
  });

  const byResponse = scaleRows(dense(responses.length, columns.length + 1, totals), spreads);
  return responses.map((response, k) => {
    const found = row(byResponse, k);
    const [cross, responseSum] = [design.fromColumns(found.subarray(0, -1)), found[columns.length]];
    const mean = -responseSum / rest;
    const target = response.target.map((value, j) => (value - cross[j]) / rest - mean * means[j]);
    let fit = EMPTY_FIT;
    return function* (penalty) {
      fit = yield* workingSetLasso({ rows, target, weights: design.scales }, penalty, fit, PATH_TOLERANCE);
      const intercept = mean - sparseDot(fit, means);
      return (
        (yield* quadraticForm(products, fit)) -
        2 * sparseDot(fit, cross) -
        2 * intercept * (responseSum - sparseDot(fit, sums)) +
        share * intercept ** 2
      );
    };
  });
}

/** For each pseudo-response, its held-out squared error as a share of its variance. */
async function crossValidation(
  context: FitContext,
  design: Design,
  slicing: PooledSlicing,
  responses: readonly PseudoResponse[],
  folds: readonly CountedFold[],
): Promise<Criterion[]> {
  const errors = await Promise.all(
    folds.map((fold) => foldErrors(context, design, slicing, responses, fold)),
  );
  return responses.map(
    ({ variance }, k) =>
      function* (_, penalty) {
        return 1 + sum(yield* together(errors.map((ofFold) => ofFold[k](penalty)))) / variance;
      },
  );
}

/** One lasso for each pseudo-response. */
export async function lassoDirections(
  context: FitContext,
  design: Design,
  slicing: PooledSlicing,
  responses: readonly PseudoResponse[],
  rule: PenaltyRule,
): Promise<Direction[]> {
  const validated = Array.isArray(rule)
    ? await crossValidation(context, design, slicing, responses, rule)
    : [];
  function* direction({ target, variance }: PseudoResponse, k: number): Task<Direction> {
    const lasso = { rows: design.covariances, target, weights: design.scales };
    if (typeof rule === 'number') {
      const fit = yield* workingSetLasso(lasso, rule, EMPTY_FIT, FINAL_TOLERANCE);
      return { penalty: rule, fit, path: [] };
    }
    const criterion = Array.isArray(rule)
      ? validated[k]
      : informationCriterion(rule, lasso, variance, context.rows);
    const path = yield* scoredPath(lasso, context.rows, criterion);
    const best = leastScore(path);
    // The empty fit is no direction.
    const { value: penalty, fit } = best === path[0] ? path[1] : best;
    return { penalty, fit: yield* workingSetLasso(lasso, penalty, fit, FINAL_TOLERANCE), path };
  }
  return design.run(together(responses.map(direction)));
}
