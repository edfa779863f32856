import { range } from '../../../base/lists.js';
import { rowRange } from '../../../math/linalg/dense.js';
import { positiveEigen, whitener } from '../../../math/linalg/eigen.js';
import { congruence, multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import { countAbove } from '../../../toolkit/selectors/criteria.js';
import { slopeEigen } from '../../../toolkit/selectors/ladle.js';
import { heldOutErrors } from '../../../toolkit/tune.js';
import type { SolverOptions } from '../shared/options.js';
import { slopesOf, taskParamsOf } from '../shared/problem.js';
import { fitColumns, fitFeatures, mapDistinct, type Holdout } from './sample.js';
import { machineErrors } from './statistics.js';

export const SPLITS = 5;
const CONSTANTS = range(30).map((i) => 1e-3 ** (1 - i / 29));
/** So large that the classifiers are nearly plain logistic regressions. */
const CLASSIFIER_COST = 1000;

/** The K of at least 1 that maximises the sum of the first K eigenvalues less constant × K × the first × ln n / √n. */
export function penalizedDimension(values: Float64Array, rows: number, constant: number): number {
  const price = (constant * values[0] * Math.log(rows)) / Math.sqrt(rows);
  return Math.max(1, countAbove(values, price));
}

/** K from the eigenvalues of all rows, with the middle one of the constants that make the fewest errors. */
export async function crossValidatedBic(
  context: FitContext,
  splits: Holdout[],
  { values, most }: { values: Float64Array; most: number },
  options: SolverOptions,
): Promise<{ dimension: number; constant: number; converged: boolean }> {
  const { columns, federation, rows } = context;
  let converged = true;
  /** For each constant, the held-out errors of classifiers on the scores that it keeps in the training half. */
  const errors = async ({ training, held }: Holdout): Promise<number[]> => {
    const start = await fitColumns(context, training, columns, options);
    const own = slopeEigen(slopesOf(start));
    const tasks = training.problem.tasks.map((task) => ({ ...task, cost: CLASSIFIER_COST / training.share }));
    const dimensions = CONSTANTS.map((constant) =>
      Math.min(most, own.values.length, penalizedDimension(own.values, training.share * rows, constant)),
    );
    return mapDistinct(dimensions, String, async (dimension) => {
      const basis = rowRange(own.vectors, 0, dimension);
      const map = multiply(whitener(positiveEigen(congruence(basis, training.covariance))), basis);
      const fit = await fitFeatures(context, { ...training.problem, tasks }, { columns, map }, options);
      converged &&= start.converged && fit.converged;
      return (await federation.sum(machineErrors, taskParamsOf(context, held.problem, fit.points)))[0];
    });
  };
  const totals = (await heldOutErrors(CONSTANTS, { folds: splits, errors })).map(sum);
  const best = CONSTANTS.filter((_, c) => totals[c] === Math.min(...totals));
  const constant = best[Math.floor(best.length / 2)];
  return { dimension: Math.min(most, penalizedDimension(values, rows, constant)), constant, converged };
}
