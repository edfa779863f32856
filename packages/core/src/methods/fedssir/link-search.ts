import { argmax } from '../../linalg/vector.js';
import type { LinkTarget } from '../../site/link.js';
import type { FitContext } from '../method.js';
import { margin, type SearchResult } from './dimension-search.js';
import { union } from './directions.js';
import { evaluate, withFittedLink, type Evaluation, type LinkPoint } from './link-evaluation.js';
import { normalizedPoint, proposeStep } from './link-step.js';
import type { Moments } from './moments.js';
import { columnCost, maxSelected, rankEntrants } from './selection.js';

export interface LinkSearch {
  context: FitContext;
  moments: Moments;
  target: LinkTarget;
}

export type LinkResult = SearchResult & LinkPoint;

const MAX_STEPS = 30;
/** A gain in deviance that is not worth a round. */
const SETTLED = 0.2;
const MIN_ENTRANTS = 6;
/** After a step that did not pay, each retry is shorter and changes fewer columns. */
const ATTEMPTS = [
  { maxMoves: 1000, length: 1 },
  { maxMoves: 1, length: 0.6 },
  { maxMoves: 0, length: 0.3 },
];

/** What a direction must save, beyond its columns. The first guards "nothing found". */
function directionCost({ columns }: FitContext): number {
  return 2 * Math.log(columns.length) + 4;
}

function resultOf({ context }: LinkSearch, evaluation: Evaluation, converged: boolean): LinkResult {
  const { point, deviance, dispersion } = evaluation;
  const k = point.basis.rows;
  const penalty = columnCost(context, k) * (point.active.length - k) + k * directionCost(context);
  const { freedom, squares, fourthPowers } = evaluation.terms;
  const tails = Math.max(1, (freedom * fourthPowers) / (3 * squares ** 2) || 1);
  return { ...withFittedLink(evaluation), deviance, dispersion, tails, penalty, converged };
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
  const { context, moments } = search;
  const k = start.basis.rows;
  let best = await evaluateWith(search, start, hints);
  let attempt = 0;
  let refusedRidge = -1;
  for (let steps = 1; steps < MAX_STEPS; steps++) {
    const { point, terms, block, dispersion } = best;
    const current = resultOf(search, best, true);
    const cost = columnCost(context, k) * dispersion;
    const covariance = await moments.covarianceRows(point.active);
    const { maxMoves, length } = ATTEMPTS[attempt];
    const limits = { cost, minGroups: k, maxGroups: maxSelected(context, k), maxMoves };
    const proposal = proposeStep(best, covariance, limits, length);

    const likeliest = argmax(terms.deviances.map((deviance) => -deviance));
    const ridgeGain = terms.deviances[point.ridge] - terms.deviances[likeliest];
    const newRidge = attempt === 0 && ridgeGain > 1 && likeliest !== refusedRidge;
    const entrants = rankEntrants(point.active, covariance, terms.gradient, terms.slopes);
    const unseen = entrants
      .slice(0, MIN_ENTRANTS)
      .some(({ column, score }) => score > cost / 2 && !block.includes(column));
    const { active } = proposal.point;
    const sameColumns =
      active.length === point.active.length && active.every((j) => point.active.includes(j));
    const expected = proposal.gain - cost * (active.length - point.active.length);
    const next = normalizedPoint(
      { ...proposal.point, ridge: newRidge ? likeliest : point.ridge },
      await moments.covarianceOn(active),
    );

    if (!newRidge && !unseen) {
      if (sameColumns && expected < SETTLED * dispersion) return { ...current, ...next };
      if (
        rival &&
        steps > 2 &&
        margin(rival, current) + (3 * expected) / dispersion < -columnCost(context, k)
      )
        return current;
    }
    const trial = next && (await evaluateWith(search, next, union(entrants.map(({ column }) => column))));
    if (
      trial &&
      trial.deviance + cost * (active.length - point.active.length) < best.deviance + (unseen ? SETTLED : 0)
    ) {
      const stalled =
        sameColumns && !unseen && !newRidge && best.deviance - trial.deviance < SETTLED * dispersion;
      if (stalled) return resultOf(search, trial, true);
      [best, attempt] = [trial, 0];
    } else {
      if (newRidge && sameColumns) refusedRidge = likeliest;
      if (++attempt === ATTEMPTS.length) return current;
    }
  }
  return resultOf(search, best, false);
}
