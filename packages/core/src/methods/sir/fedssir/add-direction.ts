import { row, tabulate } from '../../../math/linalg/dense.js';
import { argmin } from '../../../math/linalg/vector.js';
import { RIDGES } from '../../../math/solvers/ridge.js';
import type { FitContext } from '../../../toolkit/method.js';
import { NOTHING } from './dimension-search.js';
import { union } from './directions.js';
import { evaluate, linkModel, withFittedLink, type LinkPoint } from './link-evaluation.js';
import { descend, type LinkResult, type LinkSearch } from './link-search.js';
import { linkLeads, readLinkLeads, type Leads } from './link-statistics.js';
import { carryLink } from './link-step.js';
import { columnCost } from './selection.js';
import type { LinkTarget } from './site-link.js';
import { extend, leadDirections, linearStart, sliceDirection } from './starts.js';

/** Until the sites have been heard, their links may depart from the common one about as far as the noise does. */
export const NO_LINK: LinkResult = {
  ...NOTHING,
  common: new Float64Array(1),
  ridge: RIDGES.findIndex((ridge) => ridge > 5),
};

/** A start's idle columns will be dropped, so they pay only for what they fit by chance: one part in so many. */
const IDLE_DISCOUNT = 3;

export async function leadsAt(context: FitContext, target: LinkTarget, point: LinkPoint): Promise<Leads> {
  const params = { model: linkModel(target, point), total: context.rows, scanned: context.columns };
  return readLinkLeads(await context.federation.sum(linkLeads, params), params);
}

/** Tries several starts for one more direction in a single round, and descends from the best. */
export async function addDirection(
  search: LinkSearch,
  previous: LinkResult,
  { leads, convex, forced }: { leads: Leads; convex: number[]; forced: boolean },
): Promise<LinkResult | undefined> {
  const { context, moments, target } = search;
  const k = previous.basis.rows + 1;
  const [sliced, led] = await Promise.all([
    sliceDirection(moments, convex, previous),
    leadDirections(context, moments, leads, previous),
  ]);
  const added = [sliced, ...(k === 1 ? [linearStart(context, moments, row(leads.common, 0))] : []), ...led];
  const starts = await Promise.all(added.map((direction) => extend(moments, previous, direction)));
  const common = carryLink(
    previous.common,
    tabulate(k - 1, k, (i, j) => Number(i === j)),
  );
  const probes = await Promise.all(
    starts
      .filter((start) => start !== undefined)
      .map((start) =>
        evaluate(context, target, { ...start, common, ridge: previous.ridge }, { block: [], scanned: [] }),
      ),
  );
  if (probes.length === 0) return undefined;
  const idleCost = columnCost(context, k) / IDLE_DISCOUNT;
  const best = probes[argmin(probes.map(({ deviance, point }) => deviance + idleCost * point.active.length))];
  const hints = union(...added.slice(1).map(({ active }) => active), convex);
  return descend(search, withFittedLink(best), hints, forced ? undefined : previous);
}
