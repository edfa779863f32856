/** One shrunken direction over many columns: an elastic net under the response's own likelihood. */
import { spreadOver } from '../../../math/linalg/columns.js';
import { at, fromRows, packTriangle, row, tabulate } from '../../../math/linalg/dense.js';
import { apply } from '../../../math/linalg/products.js';
import { absoluteSum, descendingOrder, dot } from '../../../math/linalg/vector.js';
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
import {
  bestElasticFit,
  elasticFit,
  penalizedFactor,
  supportOf,
  type ElasticFit,
  type Penalties,
} from './elastic-path.js';
import type { LazyMoments } from './moments.js';

/** The columns that a round covers to second order. Those that press to enter a wide table's fit take turns. */
const MAX_WORKING = 200;
const MIN_ENTRANTS = 40;
const STEPS = { most: 20, choosing: 4, settled: 0.05 };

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

function penalized({ slopes }: Point, deviance: number, { lasso, ridge }: Penalties): number {
  return deviance + 2 * lasso * absoluteSum(slopes) + ridge * dot(slopes, slopes);
}

/** The fit of one quadratic model, and whether it lies close to the point at which that was made. */
function indexOf(
  context: FitContext,
  target: Target,
  { whole, working, start }: { whole: GlmTerms; working: number[]; start: Float64Array },
  held?: Penalties,
): (DenseIndex & { point: Point }) | undefined {
  const terms = withoutConstant(whole);
  const fit = held ? elasticFit(terms, held, start) : bestElasticFit(target.family, terms);
  const places = fit ? supportOf(fit.coefficients) : [];
  if (!fit || places.length === 0) return undefined;
  const constant = row(whole.information, 0);
  const intercept = (whole.score[0] - dot(constant.subarray(1), fit.coefficients)) / constant[0];
  const { squares } = shiftedTerms(
    terms,
    fit.coefficients.map((value) => -value),
  );
  const dispersion = dispersionOf(target.family, squares, terms.rows - places.length);
  const change = fit.coefficients.map((value, j) => value - start[j]);
  const settled = dot(change, apply(terms.information, change)) < STEPS.settled * dispersion;
  const [active, slopes] = [places.map((j) => working[j]), places.map((j) => fit.coefficients[j])];
  const factor = [...packTriangle(penalizedFactor(terms, fit))];
  const leftOut = { target, intercept, ownIntercepts: hasOwnIntercepts(context), factor };
  return {
    terms,
    dispersion,
    fit,
    active,
    slopes,
    scorer: { columns: active, directions: [slopes], leftOut },
    point: { intercept, slopes: spreadOver(fromRows([slopes]), active, context.columns.length).data },
    // One step fits a normal law, once it has covered all columns.
    converged:
      fit.converged &&
      (settled || (target.family === 'gaussian' && working.length === context.columns.length)),
  };
}

/** Newton's method, a round a step. Undefined if no column earns its place. `mean` is the target's. */
export async function denseIndex(
  context: FitContext,
  moments: LazyMoments,
  target: Target,
  mean: number,
): Promise<DenseIndex | undefined> {
  const { columns } = context;
  let point: Point = {
    intercept: FAMILIES[target.family].link(mean),
    slopes: new Float64Array(columns.length),
  };
  let working = columns.length > MAX_WORKING ? [] : columns;
  let from = { point, deviance: Infinity };
  let found: ReturnType<typeof indexOf>;
  for (let step = 0, choices = 0; step < STEPS.most; step++) {
    const { terms: whole, deviance, scores } = await termsAt(context, moments, target, point, working);
    const rise = found
      ? penalized(point, deviance, found.fit) - penalized(from.point, from.deviance, found.fit)
      : 0;
    if (found && target.family !== 'gaussian' && rise > found.dispersion) {
      const slopes = point.slopes.map((value, j) => (value + from.point.slopes[j]) / 2);
      point = { intercept: (point.intercept + from.point.intercept) / 2, slopes };
      working = union(working, supportOf(slopes));
      continue;
    }
    from = { point, deviance };
    if (working.length > 0) {
      const start = Float64Array.from(working, (j) => point.slopes[j]);
      found = indexOf(
        context,
        target,
        { whole, working, start },
        choices++ < STEPS.choosing ? undefined : found?.fit,
      );
      if (!found) return undefined;
      point = found.point;
    }
    const { active = [], fit } = found ?? {};
    const ranked = descendingOrder(scores.map(Math.abs));
    const strongest = ranked.find((j) => !working.includes(j));
    if (
      strongest !== undefined &&
      active.length < MAX_WORKING &&
      Math.abs(scores[strongest]) > (fit?.lasso ?? 0)
    ) {
      working = union(active, ranked).slice(
        0,
        Math.min(MAX_WORKING, active.length + Math.max(MIN_ENTRANTS, active.length)),
      );
      found &&= { ...found, converged: false };
    } else if (!found || found.converged) break;
  }
  return found;
}
