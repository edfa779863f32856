import type { CountedFold } from '../../../../toolkit/folds.js';
import type { FitContext } from '../../../../toolkit/method.js';
import type { PooledSlicing } from '../../../../toolkit/slicing.js';
import { crossValidation } from './cross-validation.js';
import type { Design } from './design.js';
import type { PseudoResponse } from './kernel.js';
import { bestPoint, informationCriterion, scoredPath, type PathPoint } from './path.js';
import { EMPTY_FIT, together, workingSetLasso, type SparseFit, type Task } from './working-set-lasso.js';

export const FINAL_TOLERANCE = 1e-10;

/** A fixed penalty, a criterion, or the folds of a cross-validation. */
export type PenaltyRule = number | 'bic' | 'ebic' | CountedFold[];

export interface Direction {
  penalty: number;
  fit: SparseFit;
  /** Empty for a fixed penalty. */
  path: PathPoint[];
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
    if (typeof rule === 'number')
      return {
        penalty: rule,
        fit: yield* workingSetLasso(lasso, rule, EMPTY_FIT, FINAL_TOLERANCE),
        path: [],
      };
    const criterion = Array.isArray(rule)
      ? validated[k]
      : informationCriterion(rule, lasso, variance, context.rows);
    const path = yield* scoredPath(lasso, context.rows, criterion);
    const best = bestPoint(path);
    // The empty fit is no direction.
    const { penalty, fit } = best === path[0] ? path[1] : best;
    return { penalty, fit: yield* workingSetLasso(lasso, penalty, fit, FINAL_TOLERANCE), path };
  }
  return design.run(together(responses.map(direction)));
}
