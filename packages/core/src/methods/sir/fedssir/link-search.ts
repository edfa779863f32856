import { argmin, sum } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import { margin, type SearchResult } from './dimension-search.js';
import { union } from './directions.js';
import { evaluate, withFittedLink, type Evaluation, type LinkPoint } from './link-evaluation.js';
import { normalizedPoint, proposeStep } from './link-step.js';
import type { LazyMoments } from './moments.js';
import { atFixedVariance, columnCost, maxSelected, rankEntrants } from './selection.js';
import type { LinkTarget } from './site-link.js';

export interface LinkSearch {
  context: FitContext;
  moments: LazyMoments;
  target: LinkTarget;
}

export type LinkResult = SearchResult & LinkPoint;

const MAX_STEPS = 30;
/** A gain in deviance that is not worth a round. */
const SETTLED = 0.2;
/** Later steps often gain more than the next one promises, so a search gives up only at this multiple. */
const OPTIMISM = 2;
const MIN_ENTRANTS = 6;
/** After a step that did not pay, each retry is shorter and changes fewer columns. */
const ATTEMPTS = [
  { maxMoves: 1000, length: 1 },
  { maxMoves: 1, length: 0.6 },
  { maxMoves: 0, length: 0.3 },
];

/** The first direction pays this beyond the best of d columns of noise, so that "nothing found" is wrong in under 5% of fits. */
const FIRST_DIRECTION_COST = 4;
/** A further direction pays for this many parameters of a Bayes factor, whose unit of information is this deviance. */
const FURTHER_DIRECTION = { parameters: 3, unitDeviance: 40 };
/** Each change of the ridge costs a round, so it must promise this gain in deviance. */
const MIN_RIDGE_GAIN = 1;
const NORMAL_KURTOSIS = 3;

/** What the directions must save, beyond their columns. The constants were fitted on the simulations in `bench/`. */
function directionsCost({ columns }: FitContext, dimension: number, deviance: number): number {
  const { parameters, unitDeviance } = FURTHER_DIRECTION;
  const further = (dimension - 1) * parameters * Math.log(1 + Math.abs(deviance) / unitDeviance);
  return 2 * Math.log(columns.length) + FIRST_DIRECTION_COST + further;
}

function resultOf({ context }: LinkSearch, evaluation: Evaluation, converged: boolean): LinkResult {
  const { point, deviance, dispersion } = evaluation;
  const k = point.basis.rows;
  const penalty = columnCost(context, k) * (point.active.length - 1) + directionsCost(context, k, deviance);
  const { freedom, squares, fourthPowers, gradient, slopes } = evaluation.terms;
  const tails = Math.max(1, (freedom * fourthPowers) / (NORMAL_KURTOSIS * squares ** 2) || 1);
  const regression = { columns: context.columns, gradient, at: point, slopes };
  return { ...withFittedLink(evaluation), deviance, dispersion, tails, penalty, converged, regression };
}

async function evaluateWith(search: LinkSearch, point: LinkPoint, entrants: number[]): Promise<Evaluation> {
  const { context, moments, target } = search;
  const count = Math.max(MIN_ENTRANTS, point.active.length);
  const block = union(point.active, entrants).slice(0, point.active.length + count);
  const [evaluation] = await Promise.all([
    evaluate(context, target, point, { block, scanned: context.columns }),
    moments.covarianceRows(point.active),
  ]);
  return evaluation;
}

/** A step from an evaluated point, and what may still be gained. */
interface Plan {
  next?: LinkPoint;
  /** Columns to cover in the next round, best first. */
  entrants: number[];
  /** What the step's change of columns costs. */
  price: number;
  /** The net gain that the step, a new ridge and the unseen columns promise together. */
  hope: number;
  changes: { columns: boolean; ridge: boolean };
  /** Whether a promising column has yet to be covered by second-order terms. */
  unseen: boolean;
}

async function planStep(
  search: LinkSearch,
  best: Evaluation,
  attempt: number,
  refusedRidge: number,
): Promise<Plan> {
  const { context, moments } = search;
  const { point, terms, block, dispersion } = best;
  const k = point.basis.rows;
  const cost = columnCost(context, k) * dispersion;
  const covariance = await moments.covarianceRows(point.active);
  const { maxMoves, length } = ATTEMPTS[attempt];
  const proposal = proposeStep(
    best,
    covariance,
    {
      cost: atFixedVariance(cost, terms.freedom),
      minGroups: k,
      maxGroups: maxSelected(context, k),
      maxMoves,
    },
    length,
  );
  const { active } = proposal.point;
  const price = cost * (active.length - point.active.length);

  const likeliest = argmin(terms.deviances);
  const ridgeGain = terms.deviances[point.ridge] - terms.deviances[likeliest];
  const newRidge = attempt === 0 && ridgeGain > MIN_RIDGE_GAIN && likeliest !== refusedRidge;
  const entrants = rankEntrants(point.active, covariance, terms.gradient, terms.slopes);
  const unseen = entrants
    .slice(0, MIN_ENTRANTS)
    .filter(({ column, score }) => score > cost / 2 && !block.includes(column));
  return {
    next: normalizedPoint(
      { ...proposal.point, ridge: newRidge ? likeliest : point.ridge },
      await moments.covarianceOn(active),
    ),
    entrants: entrants.map(({ column }) => column),
    price,
    hope:
      proposal.gain -
      price +
      (newRidge ? ridgeGain : 0) +
      sum(unseen.map(({ score }) => Math.max(0, score - cost))),
    changes: {
      columns: union(active, point.active).length > Math.min(active.length, point.active.length),
      ridge: newRidge,
    },
    unseen: unseen.length > 0,
  };
}

/**
 * From a starting point, alternates one round of the sites' terms with a step that moves the loadings and
 * changes the columns, and keeps a step only if the penalised deviance falls. With a `rival`, it gives up
 * once it is clear that the rival will not be beaten.
 */
export async function descend(
  search: LinkSearch,
  start: LinkPoint,
  hints: number[],
  rival?: SearchResult,
): Promise<LinkResult> {
  const slack = columnCost(search.context, start.basis.rows);
  let best = await evaluateWith(search, start, hints);
  let attempt = 0;
  let refusedRidge = -1;
  for (let steps = 1; steps < MAX_STEPS; steps++) {
    const current = resultOf(search, best, true);
    const { next, entrants, price, hope, changes, unseen } = await planStep(
      search,
      best,
      attempt,
      refusedRidge,
    );
    const polishing = !changes.columns && !changes.ridge && !unseen;
    if (polishing && hope < SETTLED * best.dispersion) return { ...current, ...next };
    if (rival && margin(rival, current) + OPTIMISM * hope + slack < 0) return current;

    const trial = next && (await evaluateWith(search, next, entrants));
    const gain = trial ? best.deviance - trial.deviance - price : -Infinity;
    if (trial && gain > (unseen ? -SETTLED : 0)) {
      if (polishing && gain < SETTLED * best.dispersion) return resultOf(search, trial, true);
      [best, attempt] = [trial, 0];
    } else {
      if (next && changes.ridge && !changes.columns) refusedRidge = next.ridge;
      if (++attempt === ATTEMPTS.length) return current;
    }
  }
  return resultOf(search, best, false);
}
