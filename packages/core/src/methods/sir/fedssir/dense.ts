/** One shrunken direction over many columns: an elastic net under the response's own likelihood. */
import { spreadOver } from '../../../math/linalg/columns.js';
import { at, fromRows, packTriangle, row, tabulate } from '../../../math/linalg/dense.js';
import { apply } from '../../../math/linalg/products.js';
import { descendingOrder, dot } from '../../../math/linalg/vector.js';
import { FAMILIES } from '../../../math/special/families.js';
import {
  readGlmTerms,
  shiftedTerms,
  withoutConstant,
  type GlmTerms,
  type Target,
} from '../../../statistics/glm-terms.js';
import type { Scorer } from '../../../statistics/scores.js';
import { dispersionOf, hasOwnIntercepts } from '../../../toolkit/link.js';
import type { FitContext } from '../../../toolkit/method.js';
import { indexTerms } from './dense-statistics.js';
import { union } from './directions.js';
import { bestElasticFit, elasticFit, penalizedFactor, supportOf, type ElasticFit } from './elastic-path.js';
import type { LazyMoments } from './moments.js';

/** The columns that a round covers to second order. Those that press to enter a wide table's fit take turns. */
const MAX_WORKING = 200;
const MIN_ENTRANTS = 40;
const STEPS = { most: 20, choosing: 4, settled: 0.05 };
/** A deviance that rises by this share shows that a step overshot. */
const OVERSHOT = 0.05;

export interface DenseIndex {
  /** The quadratic model on the columns in play, and its fit. */
  terms: GlmTerms;
  fit: ElasticFit;
  dispersion: number;
  active: number[];
  slopes: number[];
  /** Scores each row as if the index had been fitted without it. */
  scorer: Scorer;
  converged: boolean;
}

interface Point {
  intercept: number;
  /** On all columns. */
  slopes: Float64Array;
}

/** The terms in the constant and the working columns, about zero, and the score of every column at the point. */
async function termsAt(
  context: FitContext,
  moments: LazyMoments,
  target: Target,
  { intercept, slopes }: Point,
  working: number[],
): Promise<{ terms: GlmTerms; deviance: number; scores: Float64Array }> {
  const columns = union(working, context.columns);
  const coefficients = [intercept, ...working.map((j) => slopes[j])];
  const normal = target.family === 'gaussian';
  const covered = normal ? 0 : working.length;
  const [sums, covariance] = await Promise.all([
    context.federation.sum(indexTerms, {
      columns,
      target,
      coefficients,
      covered,
      ownIntercepts: hasOwnIntercepts(context),
    }),
    normal ? moments.covarianceOn(working) : undefined,
  ]);
  const here = readGlmTerms(sums, 1 + columns.length, 1 + covered);
  const size = coefficients.length;
  // Under a normal law the columns are centred, and their information is the known Σ.
  const information = covariance
    ? tabulate(size, size, (i, j) =>
        i && j ? context.rows * at(covariance, i - 1, j - 1) : i === j ? here.information.data[0] : 0,
      )
    : here.information;
  const scores = new Float64Array(columns.length);
  columns.forEach((column, place) => (scores[column] = here.score[1 + place]));
  const terms = shiftedTerms(
    { ...here, score: here.score.subarray(0, size), information },
    Float64Array.from(coefficients),
  );
  return { terms, deviance: here.deviance, scores };
}

/** Undefined if no column earns its place. `mean` is the target's. */
export async function denseIndex(
  context: FitContext,
  moments: LazyMoments,
  target: Target,
  mean: number,
): Promise<DenseIndex | undefined> {
  const { columns } = context;
  const { family } = target;
  const wide = columns.length > MAX_WORKING;
  let point: Point = { intercept: FAMILIES[family].link(mean), slopes: new Float64Array(columns.length) };
  let [working, from, lowest] = [wide ? [] : columns, point, Infinity];
  let found: DenseIndex | undefined;
  for (let step = 0, choices = 0; step < STEPS.most; step++) {
    const { terms: whole, deviance, scores } = await termsAt(context, moments, target, point, working);
    if (
      family !== 'gaussian' &&
      deviance > (1 + OVERSHOT) * lowest + 1 &&
      choices > 0 &&
      step < STEPS.most - 1
    ) {
      const { intercept, slopes } = point;
      point = {
        intercept: (intercept + from.intercept) / 2,
        slopes: slopes.map((value, j) => (value + from.slopes[j]) / 2),
      };
      if (supportOf(from.slopes).every((j) => working.includes(j))) continue;
      point = { intercept, slopes };
    }
    [from, lowest] = [point, deviance];
    const lasso = found?.fit.lasso ?? 0;
    const outside = descendingOrder(scores.map(Math.abs)).filter((j) => !working.includes(j));
    let pressing = outside.filter((j) => Math.abs(scores[j]) > lasso).length > 0;
    if (working.length > 0) {
      const terms = withoutConstant(whole);
      const start = Float64Array.from(working, (j) => point.slopes[j]);
      const fit =
        found && choices >= STEPS.choosing
          ? elasticFit(terms, found.fit, start)
          : bestElasticFit(family, terms);
      const places = fit ? supportOf(fit.coefficients) : [];
      if (!fit || places.length === 0) return undefined;
      choices++;
      const constant = row(whole.information, 0);
      const intercept = (whole.score[0] - dot(constant.subarray(1), fit.coefficients)) / constant[0];
      const change = fit.coefficients.map((value, j) => value - start[j]);
      const { squares } = shiftedTerms(
        terms,
        fit.coefficients.map((value) => -value),
      );
      const dispersion = dispersionOf(family, squares, terms.rows - places.length);
      const settled =
        (family === 'gaussian' && !wide) ||
        dot(change, apply(terms.information, change)) < STEPS.settled * dispersion;
      const [active, slopes] = [places.map((j) => working[j]), places.map((j) => fit.coefficients[j])];
      pressing &&= active.length < MAX_WORKING;
      const factor = [...packTriangle(penalizedFactor(terms, fit))];
      const leftOut = { target, intercept, ownIntercepts: hasOwnIntercepts(context), factor };
      const scorer = { columns: active, directions: [slopes], leftOut };
      found = {
        terms,
        dispersion,
        fit,
        active,
        slopes,
        scorer,
        converged: settled && !pressing && fit.converged,
      };
      if (settled && !pressing) break;
      point = { intercept, slopes: spreadOver(fromRows([slopes]), active, columns.length).data };
    }
    if (wide && pressing) {
      const active = found?.active ?? [];
      const size = Math.min(MAX_WORKING, active.length + Math.max(MIN_ENTRANTS, active.length));
      working = union(active, descendingOrder(scores.map(Math.abs))).slice(0, size);
    }
  }
  return found;
}
