/** A smooth link from a model's scores to the response, fitted to all sites' rows from sums. */
import { range } from '../base/lists.js';
import { linkSlopes } from '../math/bases/link-basis.js';
import { cholesky, choleskySolve, solveLower } from '../math/linalg/cholesky.js';
import {
  at,
  identity,
  row,
  scaled,
  tabulate,
  unpackTriangle,
  unpackTriangles,
  type Dense,
} from '../math/linalg/dense.js';
import { apply } from '../math/linalg/products.js';
import { axpy, dot, scale, split } from '../math/linalg/vector.js';
import { likeliestPrior, RESIDUAL_FLOOR } from '../math/solvers/ridge.js';
import { FAMILIES, type FamilyName } from '../math/special/families.js';
import type { LinkCurve, PooledLink } from '../model/link.js';
import {
  readGlmTerms,
  shiftedTerms,
  varianceAt,
  withoutConstant,
  type GlmTerms,
} from '../statistics/glm-terms.js';
import { leftOutErrors } from '../statistics/left-out-errors.js';
import { linkSumLengths, linkSums, type Standardizer } from '../statistics/link.js';
import { columnSquaresOf, scoreCount, scoreMoments, scoresKey, type Scorer } from '../statistics/scores.js';
import type { Targets } from './link-targets.js';
import type { FitContext } from './method.js';

const STEPS = { most: 20, choosing: 4, settled: 0.05 };
/** Keeps a logistic link finite where the scores separate the classes: a slope of about 7 for each standard deviation. */
const MIN_PENALTY = 0.002;
/** A score that the earlier ones explain to within this share of its variance adds nothing. */
const REPEATED = 1e-8;

/** With one site, its intercept is the common one. */
export function hasOwnIntercepts({ pooling, federation }: FitContext): boolean {
  return pooling === 'within' && federation.sites > 1;
}

/** Gram and Schmidt's process, which keeps the scores in their order, so that the first are the ones that may curve. */
function standardizerOf(sums: Float64Array, count: number): Standardizer {
  const products = unpackTriangle(sums.subarray(count), count);
  const covariance = tabulate(count, count, (k, l) => at(products, k, l) - sums[k] * sums[l]);
  const whitening: Float64Array[] = [];
  for (const k of range(count)) {
    const weights = new Float64Array(count).with(k, 1);
    for (const earlier of whitening) axpy(weights, -dot(earlier, row(covariance, k)), earlier);
    const variance = dot(weights, apply(covariance, weights));
    if (variance > REPEATED * at(products, k, k)) whitening.push(scale(weights, variance ** -0.5));
  }
  return {
    whitening: whitening.map((weights) => [...weights]),
    offsets: whitening.map((weights) => dot(weights, sums)),
  };
}

export function dispersionOf(family: FamilyName, squares: number, rows: number): number {
  return family === 'bernoulli'
    ? 1
    : (Math.max(0, squares) + RESIDUAL_FLOOR) / (Math.max(0, rows) + RESIDUAL_FLOOR);
}

interface Ridged {
  coefficients: Float64Array;
  freedom: number;
  dispersion: number;
}

/** `terms` are about zero coefficients. The constant is free, and the rest have these ridges. */
function ridged(family: FamilyName, terms: GlmTerms, penalties: Float64Array): Ridged {
  const { information, score } = terms;
  const factor = cholesky(
    tabulate(
      score.length,
      score.length,
      (i, j) => at(information, i, j) + (i === j && i > 0 ? penalties[i - 1] : 0),
    ),
  );
  const coefficients = choleskySolve(factor, score);
  const spreads = columnSquaresOf(solveLower(factor, identity(score.length)));
  const freedom = score.length - dot(penalties, spreads.subarray(1));
  const { squares } = shiftedTerms(
    terms,
    coefficients.map((value) => -value),
  );
  return { coefficients, freedom, dispersion: dispersionOf(family, squares, terms.rows - freedom) };
}

/** The ridges of highest marginal likelihood. They depend on the dispersion, and that on them. */
function likeliestPenalties(family: FamilyName, terms: GlmTerms, dimension: number): Float64Array {
  const { information, score, squares, rows } = withoutConstant(terms);
  if (dimension === 0) return score;
  const under = (dispersion: number): Float64Array =>
    likeliestPrior(
      scaled(information, 1 / dispersion),
      score.map((value) => value / dispersion),
      linkSlopes(dimension).slice(1),
    ).penalties.map((penalty) =>
      Math.max(penalty * dispersion, family === 'gaussian' ? 1e-9 * rows : MIN_PENALTY),
    );
  const first = under(dispersionOf(family, squares, rows));
  return family === 'bernoulli' ? first : under(ridged(family, terms, first).dispersion);
}

/** Sites are taken to be as alike as their rows allow: a looser ridge must save what a parameter costs in AIC. */
function typicalRidge(deviances: Float64Array): number {
  const least = Math.min(...deviances);
  return deviances.findLastIndex((deviance) => deviance <= least + 2);
}

/** Newton's method, a round a step. */
async function fitCurve(
  context: FitContext,
  on: Standardizer & { scores: string },
  start: LinkCurve,
): Promise<LinkCurve> {
  const { target } = start;
  const { family } = target;
  const ownIntercepts = hasOwnIntercepts(context);
  let [curve, from] = [start, { coefficients: start.coefficients, deviance: Infinity }];
  let penalties: Float64Array = new Float64Array(0);
  const penalized = ({ coefficients, deviance }: typeof from): number =>
    penalties.reduce((total, penalty, i) => total + penalty * coefficients[i + 1] ** 2, deviance);
  for (let step = 0; step < STEPS.most; step++) {
    const { coefficients, dispersion } = curve;
    const params = { link: { ...on, target, coefficients, dispersion }, ownIntercepts };
    const [sums, intercept, shape] = split(
      await context.federation.sum(linkSums, params),
      linkSumLengths(params),
    );
    const here = readGlmTerms(sums, coefficients.length, coefficients.length);
    const reached = { coefficients, deviance: here.deviance };
    if (family !== 'gaussian' && penalized(reached) > penalized(from) + dispersion) {
      curve = { ...curve, coefficients: coefficients.map((value, i) => (value + from.coefficients[i]) / 2) };
      continue;
    }
    from = reached;
    const terms = shiftedTerms(here, Float64Array.from(coefficients));
    if (step < STEPS.choosing) penalties = likeliestPenalties(family, terms, on.whitening.length);
    const fit = ridged(family, terms, penalties);
    const change = fit.coefficients.map((value, i) => value - coefficients[i]);
    // A normal law is fitted in one step, but the sites' departures can be judged only from the fit.
    const converged =
      family === 'gaussian'
        ? !ownIntercepts || step > 0
        : dot(change, apply(here.information, change)) < STEPS.settled * fit.dispersion;
    const sites = ownIntercepts
      ? { intercept: typicalRidge(intercept), shape: typicalRidge(shape) }
      : undefined;
    curve = { ...curve, ...fit, coefficients: [...fit.coefficients], sites, converged };
    if (converged) break;
  }
  return curve;
}

export function fitPooledLink(
  context: FitContext,
  scorer: Scorer,
  coming: Targets | Promise<Targets>,
): Promise<PooledLink> {
  const moments = context.federation.sum(scoreMoments, { scorer, total: context.rows });
  return fitKeptLink(context, { key: scoresKey(scorer), count: scoreCount(scorer), moments }, coming);
}

/** On scores that the sites keep once they have summed their `moments`. */
export async function fitKeptLink(
  context: FitContext,
  { key, count, moments }: { key: string; count: number; moments: Promise<Float64Array> },
  coming: Targets | Promise<Targets>,
): Promise<PooledLink> {
  const [sums, { targets, means, sparse }] = await Promise.all([moments, coming]);
  const on = { scores: key, ...standardizerOf(sums, count) };
  const curves = targets.map(async (target, t) => {
    const coefficients = linkSlopes(on.whitening.length).map((_, i) =>
      i ? 0 : FAMILIES[target.family].link(means[t]),
    );
    const variance = varianceAt(target.family, means[t]);
    const flat = { target, coefficients, dispersion: 1, freedom: 1, variance, converged: sparse[t] };
    return sparse[t] ? flat : fitCurve(context, on, flat);
  });
  return { ...on, curves: await Promise.all(curves) };
}

export interface LeftOutErrors {
  /** The mean products of the models' residuals. Its diagonal holds their squared errors. */
  products: Dense;
  /** Of the first model's residuals. */
  kurtosis: number;
  /** By how many standard errors one model's squared error is below another's. */
  lead(model: number, over: number): number;
}

/** One round. Each link must be of a number or of two classes, and say what its directions spent. */
export async function judgeLinks(
  { federation, rows: total }: FitContext,
  models: readonly PooledLink[],
): Promise<LeftOutErrors> {
  const judged = models.map(({ curves, scores, whitening, offsets, spent = 0 }) => {
    const [{ target, coefficients, dispersion, sites, variance, freedom }] = curves;
    return {
      link: { scores, whitening, offsets, target, coefficients, dispersion },
      sites,
      leverage: (spent + freedom) / total,
      variance,
    };
  });
  const [products, squares] = unpackTriangles(
    await federation.sum(leftOutErrors, { models: judged, total }),
    models.length,
  );
  return {
    products,
    kurtosis: at(squares, 0, 0) / at(products, 0, 0) ** 2,
    lead(a, b) {
      const gain = at(products, b, b) - at(products, a, a);
      const variance = at(squares, a, a) + at(squares, b, b) - 2 * at(squares, a, b) - gain ** 2;
      // Models that agree but for rounding have no lead.
      return (
        gain / Math.sqrt(Math.max(0, variance) / total + (1e-6 * at(products, b, b)) ** 2 + Number.MIN_VALUE)
      );
    },
  };
}
