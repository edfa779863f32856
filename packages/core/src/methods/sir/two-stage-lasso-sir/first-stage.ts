import { argmax } from '../../../math/linalg/vector.js';
import { FINAL_TOLERANCE } from '../shared/lasso/directions.js';
import { bestPoint, informationCriterion, scoredPath, unexplained } from '../shared/lasso/path.js';
import {
  workingSetLasso,
  type LazyLasso,
  type SparseFit,
  type Task,
} from '../shared/lasso/working-set-lasso.js';

/** An instrument this closely correlated with a feature is that feature. */
const SAME = 1 - 1e-10;

export interface FirstStage extends SparseFit {
  /** The share of the feature's variance that its instruments explain. */
  explained: number;
}

/** One standardised feature's lasso on the instruments. */
export function* firstStage(lasso: LazyLasso, rows: number, kind: 'bic' | 'ebic'): Task<FirstStage> {
  const { target } = lasso;
  const closest = argmax(target.map(Math.abs));
  if (Math.abs(target[closest]) > SAME)
    return { support: [closest], values: [Math.sign(target[closest])], converged: true, explained: 1 };
  const best = bestPoint(yield* scoredPath(lasso, rows, informationCriterion(kind, lasso, 1, rows)));
  const fit = yield* workingSetLasso(lasso, best.penalty, best.fit, FINAL_TOLERANCE);
  return { ...fit, explained: 1 - (yield* unexplained(lasso, 1, fit)) };
}
