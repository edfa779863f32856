/** The elastic net (Zou and Hastie 2005) on a quadratic model of the deviance, with its penalties chosen by that model. */
import { range } from '../../../base/lists.js';
import { cholesky, solveLower } from '../../../math/linalg/cholesky.js';
import {
  addToDiagonal,
  clone,
  diagonal,
  identity,
  submatrix,
  type Dense,
} from '../../../math/linalg/dense.js';
import { absoluteMax, logGrid, sum } from '../../../math/linalg/vector.js';
import { gramLasso } from '../../../math/solvers/gram-lasso.js';
import type { FamilyName } from '../../../math/special/families.js';
import { shiftedTerms, type GlmTerms } from '../../../statistics/glm-terms.js';
import { columnSquaresOf } from '../../../statistics/scores.js';
import { dispersionOf } from '../../../toolkit/link.js';

/** The ridge at the top of the path, over a column's information: about glmnet's even mix, and one that is mostly ridge. */
const RIDGE_SHARES = [0.6, 10];
const PATH = logGrid(0.9, 1e-3, 30);
/** A path ends after so many penalties that were no better. */
const PATIENCE = 5;
/** Generalised cross-validation shrinks too little now and then, which charging this much for a coefficient mends (Kim and Gu 2004). */
const FREEDOM_COST = 1.4;
/** With fewer rows for each column in use, a row's left-out error can no longer be told from one step. */
const MIN_ROWS_PER_COLUMN = 2;

/** A tolerance that is enough to compare fits. */
export const ROUGHLY = 1e-5;

export interface Penalties {
  lasso: number;
  ridge: number;
}

export interface ElasticFit extends Penalties {
  coefficients: Float64Array;
  converged: boolean;
}

/** `terms` are about zero coefficients, and have no constant. */
export function elasticFit(
  { information, score }: GlmTerms,
  { lasso, ridge }: Penalties,
  start?: Float64Array,
  tolerance = 1e-11,
): ElasticFit {
  const { coefficients, converged } = gramLasso(addToDiagonal(clone(information), ridge), score, lasso, {
    start,
    tolerance,
  });
  return { lasso, ridge, coefficients, converged };
}

export function supportOf(coefficients: Float64Array): number[] {
  return range(coefficients.length).filter((j) => coefficients[j] !== 0);
}

/** The Cholesky factor of the penalised information of the columns in use. */
export function penalizedFactor({ information }: GlmTerms, { coefficients, ridge }: ElasticFit): Dense {
  return cholesky(addToDiagonal(submatrix(information, supportOf(coefficients)), ridge));
}

/** The fit of least expected deviance on new rows. Undefined if no fit beats the constant. */
export function bestElasticFit(family: FamilyName, terms: GlmTerms): ElasticFit | undefined {
  const { rows, information } = terms;
  const scoreOf = (fit: ElasticFit): number => {
    const factor = penalizedFactor(terms, fit);
    if (factor.rows * MIN_ROWS_PER_COLUMN > rows) return Infinity;
    const freedom = factor.rows - fit.ridge * sum(columnSquaresOf(solveLower(factor, identity(factor.rows))));
    const { deviance, squares } = shiftedTerms(
      terms,
      fit.coefficients.map((value) => -value),
    );
    return (
      deviance +
      (2 * FREEDOM_COST * dispersionOf(family, squares, rows - freedom) * freedom * rows) / (rows - freedom)
    );
  };
  const [top, unit] = [absoluteMax(terms.score), sum(diagonal(information)) / information.rows];
  let best: { fit?: ElasticFit; score: number } = { score: terms.deviance };
  for (const share of top > 0 && unit > 0 ? RIDGE_SHARES : []) {
    let [fit, least, idle]: [ElasticFit | undefined, number, number] = [undefined, terms.deviance, 0];
    for (const step of PATH) {
      fit = elasticFit(terms, { lasso: step * top, ridge: step * share * unit }, fit?.coefficients, ROUGHLY);
      const score = scoreOf(fit);
      if (score < best.score) best = { fit, score };
      [least, idle] = score < least ? [score, 0] : [least, idle + 1];
      if (idle === PATIENCE || score === Infinity) break;
    }
  }
  return best.fit && elasticFit(terms, best.fit, best.fit.coefficients);
}
