import { range } from '../../../base/lists.js';
import { linkSlopes } from '../../../math/bases/link-basis.js';
import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import { at, diagonal, submatrix, tabulate, toRows, type Dense } from '../../../math/linalg/dense.js';
import { apply } from '../../../math/linalg/products.js';
import { axpy, dot, scale, sum } from '../../../math/linalg/vector.js';
import { likeliestPrior, RESIDUAL_FLOOR } from '../../../math/solvers/ridge.js';
import { normalQuantile } from '../../../math/special/distributions.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Slicing } from '../../../toolkit/slicing.js';
import type { Directions } from './directions.js';
import { linkTerms, readLinkTerms, type LinkTerms } from './link-statistics.js';
import type { LinkModel, LinkTarget } from './site-link.js';

/** Directions with B Σ B' = I, the link that all sites have in common, and the ridge on their departures. */
export interface LinkPoint extends Directions {
  common: Float64Array;
  ridge: number;
}

export interface Evaluation {
  point: LinkPoint;
  /** The columns that the terms cover to second order, the active ones first. */
  block: number[];
  terms: LinkTerms;
  /** With the common link at its best for these directions. */
  deviance: number;
  dispersion: number;
  /** The step to that link, and the Cholesky factor of its penalised information. */
  commonStep: Float64Array;
  commonFactor: Dense;
}

export function linkTarget(slicing: Slicing): LinkTarget {
  if ('own' in slicing) return { own: slicing.own };
  // A slice's score is the mean of a normal variable between the slice's quantiles.
  const shares = slicing.counts.map((count) => count / slicing.total);
  const density = (h: number): number =>
    h === 0 || h === shares.length ? 0 : Math.exp(-(normalQuantile(sum(shares.slice(0, h))) ** 2) / 2);
  const scores = shares.map((share, h) => (density(h) - density(h + 1)) / share);
  const deviation = Math.sqrt(sum(scores.map((score, h) => shares[h] * score ** 2)));
  return { shared: slicing.shared, scores: scores.map((score) => score / deviation) };
}

export function linkModel(target: LinkTarget, { active, basis, common, ridge }: LinkPoint): LinkModel {
  return { target, active, directions: toRows(basis), common: [...common], ridge };
}

/** With shared slices the sites send unweighted terms, and one residual variance serves all. */
function poolVariance(terms: LinkTerms): void {
  const variance = (terms.squares + RESIDUAL_FLOOR) / (terms.freedom + RESIDUAL_FLOOR);
  terms.deviances.fill(terms.freedom * Math.log(variance));
  terms.slopeNoise /= variance ** 2;
  terms.squares /= variance;
  terms.fourthPowers /= variance ** 2;
  for (const part of [terms.slopes.data, terms.score, terms.information.data, terms.gradient.data]) {
    scale(part, 1 / variance);
  }
}

/** One round: the sites' terms at a point, and the marginal deviance with the common link integrated out. */
export async function evaluate(
  context: FitContext,
  target: LinkTarget,
  point: LinkPoint,
  { block, scanned }: { block: number[]; scanned: number[] },
): Promise<Evaluation> {
  const params = { model: linkModel(target, point), total: context.rows, block, scanned };
  const terms = readLinkTerms(await context.federation.sum(linkTerms, params), params);
  if ('shared' in target) poolVariance(terms);

  const { common } = point;
  const information = submatrix(terms.information, range(common.length));
  const score = terms.score.subarray(0, common.length);
  const pull = apply(information, common);
  axpy(pull, 1, score);
  const { penalties, logDeterminant } = likeliestPrior(information, pull, linkSlopes(point.basis.rows));
  const commonFactor = cholesky(
    tabulate(common.length, common.length, (i, j) => at(information, i, j) + (i === j ? penalties[i] : 0)),
  );
  const fitted = choleskySolve(commonFactor, pull);
  const commonStep = fitted.map((value, i) => value - common[i]);
  const saved = 2 * dot(commonStep, score) - dot(commonStep, apply(information, commonStep));
  const deviance =
    terms.deviances[point.ridge] +
    terms.freedom * Math.log(1 - saved / (terms.freedom + RESIDUAL_FLOOR)) +
    sum(fitted.map((value, i) => penalties[i] * value ** 2)) +
    logDeterminant;
  const slope = sum(diagonal(terms.slopes));
  const dispersion = slope > 1e-3 ? Math.max(1, terms.slopeNoise / slope) : 1;
  return { point, block, terms, deviance, dispersion, commonStep, commonFactor };
}

/** The same directions with the best common link. */
export function withFittedLink({ point, commonStep }: Evaluation): LinkPoint {
  return { ...point, common: point.common.map((value, i) => value + commonStep[i]) };
}
