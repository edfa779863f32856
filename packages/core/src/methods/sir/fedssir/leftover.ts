import { range } from '../../../base/lists.js';
import { pickColumns } from '../../../math/linalg/columns.js';
import {
  addScaled,
  at,
  dense,
  diagonal,
  transpose,
  triangleLength,
  type Dense,
} from '../../../math/linalg/dense.js';
import { positiveEigen, whitener } from '../../../math/linalg/eigen.js';
import { apply, combineRows, gram, multiply } from '../../../math/linalg/products.js';
import { dot, sum } from '../../../math/linalg/vector.js';
import { chiSquareTail } from '../../../math/special/distributions.js';
import { readGlmTerms, type Target } from '../../../statistics/glm-terms.js';
import { columnSquaresOf } from '../../../statistics/scores.js';
import { dispersionOf, hasOwnIntercepts } from '../../../toolkit/link.js';
import type { FitContext } from '../../../toolkit/method.js';
import { indexTerms } from './dense-statistics.js';
import type { LazyMoments } from './moments.js';

/** A column that the selected ones explain to within this share of its variance has nothing left to add. */
const EXPLAINED = 1e-8;

/** The mean squared correlation between two of the known columns, once `explained` is taken out of both. */
function meanSquaredCorrelation({ columns, covariance }: LazyMoments, explained: Dense): number {
  const rest =
    explained.rows > 0
      ? addScaled(covariance, -1, gram(transpose(pickColumns(explained, columns))))
      : covariance;
  const variances = diagonal(rest);
  const free = range(rest.rows).filter((j) => variances[j] > EXPLAINED);
  let total = 0;
  for (const i of free)
    for (const j of free) if (j < i) total += at(rest, i, j) ** 2 / (variances[i] * variances[j]);
  return total && total / triangleLength(free.length - 1);
}

/**
 * The chance that the other columns would, as noise, be so tied to what a linear regression on the active ones leaves of the
 * response. It is the global test of Goeman, van de Geer and van Houwelingen (2006), which sees many small effects, with
 * Satterthwaite's χ² as its law. For normal columns it holds under any link.
 */
export async function leftoverTail(
  context: FitContext,
  moments: LazyMoments,
  active: number[],
  target: Target,
  mean: number,
): Promise<number> {
  const { federation, columns, rows } = context;
  const params = {
    columns,
    target: { ...target, family: 'gaussian' as const },
    coefficients: [mean],
    covered: 0,
    ownIntercepts: hasOwnIntercepts(context),
  };
  const [sums, covariances] = await Promise.all([
    federation.sum(indexTerms, params),
    moments.covarianceRows(active),
  ]);
  const { squares, score, rows: freedom } = readGlmTerms(sums, 1 + columns.length, 1);
  const whitening =
    active.length > 0 ? whitener(positiveEigen(pickColumns(covariances, active))) : dense(0, 0);
  const explained = active.length > 0 ? multiply(whitening, covariances) : dense(0, columns.length);
  const fitted = apply(
    whitening,
    Float64Array.from(active, (j) => score[1 + j]),
  );
  const [predicted, shares] = [combineRows(explained, fitted), columnSquaresOf(explained)];
  const noise = dispersionOf('gaussian', squares - dot(fitted, fitted) / rows, freedom - fitted.length);
  const tests = columns
    .filter((j) => shares[j] < 1 - EXPLAINED)
    .map((j) => (score[1 + j] - predicted[j]) ** 2 / (rows * noise * (1 - shares[j])));
  if (tests.length === 0) return 1;
  const overlap = 1 + (tests.length - 1) * meanSquaredCorrelation(moments, explained);
  return chiSquareTail(sum(tests) / overlap, tests.length / overlap);
}
