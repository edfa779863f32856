/** A shrunken regression on smooth functions of the columns, under the response's own likelihood. */
import { linkFunctions } from '../../../math/bases/link-basis.js';
import { choleskySolve } from '../../../math/linalg/cholesky.js';
import { fromRows, packTriangle, type Dense } from '../../../math/linalg/dense.js';
import { combineRows } from '../../../math/linalg/products.js';
import { concat, dot, scale } from '../../../math/linalg/vector.js';
import type { SmoothMap } from '../../../math/maps/smooth.js';
import { SUFFICIENT_FALL, twoLoops, type Pair } from '../../../math/solvers/lbfgs.js';
import { FAMILIES } from '../../../math/special/families.js';
import type { PooledLink } from '../../../model/link.js';
import { readGlmTerms, shiftedTerms, type GlmTerms, type Target } from '../../../statistics/glm-terms.js';
import type { Targets } from '../../../toolkit/link-targets.js';
import { fitKeptLink, hasOwnIntercepts } from '../../../toolkit/link.js';
import type { FitContext } from '../../../toolkit/method.js';
import { fitGroups, type GroupFit, type Member } from './group-prior.js';
import {
  coveredBy,
  smoothScores,
  smoothScoresKey,
  smoothTerms,
  type SmoothRegression,
} from './statistics.js';

/** `feature` is its place among the map's. */
export interface Term extends Member {
  feature: number;
}

export interface Design {
  columns: number[];
  map: SmoothMap;
  terms: Term[];
}

export interface SmoothFit extends Design, GroupFit {
  information: Dense;
}

/** What is to be explained, and its mean. */
export interface Goal {
  context: FitContext;
  target: Target;
  mean: number;
}

const DESCENT = { most: 40, settled: 0.05 };
/**
 * What choosing a prior spends is known only to first order. Charged once, it lets curves replace a better linear fit on
 * small tables. Set by simulation.
 */
const CHOICE_COST = 2;

export function regressionOf(
  { context, target }: Goal,
  { columns, map, terms }: Design,
  coefficients: Float64Array,
): SmoothRegression {
  return {
    columns,
    map,
    features: terms.map(({ feature }) => feature),
    target,
    coefficients: [...coefficients],
    ownIntercepts: hasOwnIntercepts(context),
  };
}

async function smoothTermsAt(
  goal: Goal,
  design: Design,
  coefficients: Float64Array,
  information: boolean,
): Promise<GlmTerms> {
  const params = { ...regressionOf(goal, design, coefficients), information };
  return readGlmTerms(
    await goal.context.federation.sum(smoothTerms, params),
    coefficients.length,
    coveredBy(params),
  );
}

/** An earlier fit's coefficients on the terms that it shares with the design, or else the constant alone. */
function startOf({ target, mean }: Goal, { terms }: Design, earlier?: SmoothFit): Float64Array {
  const known = new Map(earlier?.terms.map(({ feature }, i) => [feature, earlier.coefficients[1 + i]]));
  const constant = earlier?.coefficients[0] ?? FAMILIES[target.family].link(mean);
  return concat([[constant], terms.map(({ feature }) => known.get(feature) ?? 0)]);
}

/** The matrix of information is most of what a fit reveals, so the steps between two of them go by the score alone. */
async function descend(goal: Goal, fit: SmoothFit, start: Float64Array, first: GlmTerms): Promise<SmoothFit> {
  const { penalties, factor, dispersion } = fit;
  const penalized = (
    at: Float64Array,
    { deviance, score }: GlmTerms,
  ): { value: number; gradient: Float64Array } => {
    const pull = at.map((value, i) => penalties[i] * value);
    return { value: (deviance + dot(pull, at)) / 2, gradient: pull.map((value, i) => value - score[i]) };
  };
  let [coefficients, here, length] = [start, penalized(start, first), 1];
  const pairs: Pair[] = [];
  for (let steps = 0; steps < DESCENT.most; steps++) {
    const step = scale(
      twoLoops(here.gradient, pairs, (rest) => choleskySolve(factor, rest)),
      -length,
    );
    const promised = -dot(here.gradient, step);
    const next = coefficients.map((value, i) => value + step[i]);
    if (promised < DESCENT.settled * dispersion * length) return { ...fit, coefficients: next };
    const there = penalized(next, await smoothTermsAt(goal, fit, next, false));
    if (there.value > here.value - SUFFICIENT_FALL * promised) {
      length /= 4;
      continue;
    }
    const change = there.gradient.map((value, i) => value - here.gradient[i]);
    if (dot(step, change) > 0) pairs.push({ step, change });
    [coefficients, here, length] = [next, there, 1];
  }
  return { ...fit, coefficients, converged: false };
}

/**
 * Sums the information so many times, each time chooses the prior on it, and then finds the coefficients. A normal law
 * needs it once. The `earlier` fit must number its features alike.
 */
export async function fitSmooth(
  goal: Goal,
  design: Design,
  matrices: number,
  earlier?: SmoothFit,
): Promise<SmoothFit> {
  const { family } = goal.target;
  const start = startOf(goal, design, earlier);
  const here = await smoothTermsAt(goal, design, start, true);
  const chosen = fitGroups(family, shiftedTerms(here, start), design.terms, earlier);
  const step = { ...design, ...chosen, information: here.information };
  if (family === 'gaussian') return step;
  const fit = await descend(goal, step, start, here);
  return matrices > 1 ? fitSmooth(goal, design, matrices - 1, fit) : fit;
}

/** The link's rise for a unit of its one score, within a standard deviation of the mean. */
function slopeOf({ whitening, curves: [{ coefficients }] }: PooledLink): number {
  if (whitening.length === 0) return 0;
  const [low, high] = combineRows(linkFunctions(fromRows([[-1, 1]])), coefficients);
  return (whitening[0][0] * (high - low)) / 2;
}

/** The link on a fit's score, unless that explains nothing. Its rows are scored as if left out, which pays for the coefficients and not for their prior. */
export async function smoothLink(
  goal: Goal,
  fit: SmoothFit,
  targets: Targets,
): Promise<PooledLink | undefined> {
  const { context } = goal;
  const params = {
    ...regressionOf(goal, fit, fit.coefficients),
    factor: [...packTriangle(fit.factor)],
    total: context.rows,
  };
  const moments = context.federation.sum(smoothScores, params);
  const link = await fitKeptLink(context, { key: smoothScoresKey(params), count: 1, moments }, targets);
  const slope = slopeOf(link);
  // Leaving a row out moves its score away from its response. Where a fit found next to nothing, that is most of the
  // score, and a falling link would read the response from it.
  if (slope <= 0) return undefined;
  // A link that undoes the shrinkage also magnifies what the choice of the prior took from the responses.
  return { ...link, spent: CHOICE_COST * fit.spent * Math.max(1, slope) };
}
