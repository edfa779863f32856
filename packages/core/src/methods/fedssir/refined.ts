import { counted } from '../../errors.js';
import { row, tabulate } from '../../linalg/dense.js';
import { argmax, range } from '../../linalg/vector.js';
import { MAX_LINK_DIMENSION } from '../../numeric/link-basis.js';
import { RIDGES } from '../../numeric/ridge.js';
import type { LinkTarget } from '../../site/link.js';
import { linkLeads, readLinkLeads, type Leads } from '../../statistics/link.js';
import { checkRank } from '../covariance.js';
import type { FitContext } from '../method.js';
import type { Slicing } from '../slicing.js';
import { convexSolver } from './convex-fit.js';
import { margin, NOTHING, raiseDimension, type SearchResult } from './dimension-search.js';
import { union } from './directions.js';
import type { SparseFit } from './finish.js';
import { evaluate, linkModel, linkTarget, withFittedLink, type LinkPoint } from './link-evaluation.js';
import { descend, type LinkResult, type LinkSearch } from './link-search.js';
import { carryLink } from './link-step.js';
import { Moments } from './moments.js';
import type { FedssirOptions } from './options.js';
import { voteOnDimension } from './penalized.js';
import { columnCost, maxSelected } from './selection.js';
import { searchSlices } from './slice-search.js';
import {
  convexColumns,
  extend,
  leadDirection,
  linearStart,
  sliceDirection,
  singleColumnDirections,
} from './starts.js';

/** Until the sites have been heard, their links may depart from the common one about as far as the noise does. */
const NO_LINK: LinkResult = {
  ...NOTHING,
  common: new Float64Array(1),
  ridge: RIDGES.findIndex((ridge) => ridge > 5),
};

async function leadsAt(context: FitContext, target: LinkTarget, point: LinkPoint): Promise<Leads> {
  const params = { model: linkModel(target, point), total: context.rows, scanned: context.columns };
  return readLinkLeads(await context.federation.sum(linkLeads, params), params);
}

/** Tries several starts for one more direction in a single round, and descends from the best. */
async function addDirection(
  search: LinkSearch,
  previous: LinkResult,
  { leads, convex, forced }: { leads: Leads; convex: number[]; forced: boolean },
): Promise<LinkResult | undefined> {
  const { context, moments, target } = search;
  const k = previous.basis.rows + 1;
  const added = await Promise.all([
    sliceDirection(moments, convex, previous),
    ...range(k).map(async (kind) =>
      k === 1
        ? linearStart(context, moments.block, row(leads.common, 0))
        : leadDirection(moments, row(leads.common, kind)),
    ),
  ]);
  added.push(...singleColumnDirections(leads, previous));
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
  // A start's idle columns will be dropped, so it pays only for what they fit by chance.
  const best =
    probes[
      argmax(
        probes.map(({ deviance, point }) => -deviance - (columnCost(context, k) / 3) * point.active.length),
      )
    ];
  const hints = union(...added.slice(1).map(({ active }) => active), convex);
  return descend(search, withFittedLink(best), hints, forced ? undefined : previous);
}

/** The convex program's columns, refined by a smooth link or, where no link applies, by SIR's likelihood. */
export async function refinedFit(
  context: FitContext,
  slicing: Slicing,
  options: FedssirOptions,
): Promise<SparseFit> {
  const solve = convexSolver(context, slicing, options);
  const target = linkTarget(slicing);
  const ordered = context.response?.type !== 'classes' || context.response.count === 2;
  const firstLeads = ordered ? leadsAt(context, target, NO_LINK) : undefined;
  const screens = firstLeads ? range(2).map(async (kind) => row((await firstLeads).common, kind)) : [];
  const [moments] = await Promise.all([Moments.gather(context, slicing, screens), ...screens]);
  const { block } = moments;

  const vote =
    context.dimension === 'auto' && options.selector === 'bic'
      ? await voteOnDimension(context, slicing, block)
      : undefined;
  const wanted = vote?.dimension ?? context.dimension;
  const forced = wanted !== 'auto';
  const most = forced ? wanted : Math.min(slicing.maxDimension, context.columns.length);
  const startColumns = (previous: SearchResult): Promise<number[]> => {
    const dimension = previous.basis.rows + 1;
    context.stage(`searching with K = ${dimension}`);
    return convexColumns(context, block, solve, { dimension, rho: options.rho });
  };
  const bySlices = (): ReturnType<typeof raiseDimension<SearchResult>> =>
    raiseDimension(NOTHING, { most, forced }, async (previous) =>
      searchSlices(
        context,
        block,
        previous.basis.rows + 1,
        union(previous.active, await startColumns(previous)),
      ),
    );
  const byLink = (first: Promise<Leads>): ReturnType<typeof bySlices> =>
    raiseDimension(NO_LINK, { most: Math.min(most, MAX_LINK_DIMENSION), forced }, async (previous) => {
      const [leads, convex] = await Promise.all([
        previous === NO_LINK ? first : leadsAt(context, target, previous),
        startColumns(previous),
      ]);
      return addDirection({ context, moments, target }, previous, { leads, convex, forced });
    });

  let linked = firstLeads && !(forced && most > MAX_LINK_DIMENSION) ? await byLink(firstLeads) : undefined;
  let outcome = linked ?? (await bySlices());
  if (linked?.chosen.basis.rows === MAX_LINK_DIMENSION && most > MAX_LINK_DIMENSION) {
    const sliced = await bySlices();
    if (sliced.chosen.basis.rows > MAX_LINK_DIMENSION) [outcome, linked] = [sliced, undefined];
  }

  const { chosen, tried } = outcome;
  const k = chosen.basis.rows;
  if (!vote) checkRank(wanted, k);
  const evidence = tried.slice(1).map((result, i) => ({
    dimension: i + 1,
    selected: result.active.length,
    deviance: result.deviance,
    margin: margin(tried[i], result),
  }));
  const unsupported = evidence.find((step) => step.margin <= 0);
  if (forced && unsupported) {
    context.notice(
      `The data support ${counted(unsupported.dimension - 1, 'direction')} of these ${k}; the rest may be noise.`,
    );
  }
  if (
    k > 0 &&
    chosen.active.length >= maxSelected(context, k) &&
    chosen.active.length < context.columns.length
  ) {
    context.notice(
      `The selection stopped at its limit of ${counted(chosen.active.length, 'column')}; more may matter.`,
    );
  }
  return {
    ...chosen,
    kernel: await moments.kernelOn(chosen.active),
    diagnostics: { refinement: linked ? 'link' : 'slices', evidence, votes: vote?.votes },
  };
}
