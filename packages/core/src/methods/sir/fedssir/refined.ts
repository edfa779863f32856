import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { MAX_LINK_DIMENSION } from '../../../math/bases/link-basis.js';
import { row } from '../../../math/linalg/dense.js';
import { checkRank } from '../../../toolkit/covariance.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Moments } from '../../../toolkit/moments.js';
import { refuseOption } from '../../../toolkit/options.js';
import type { Slicing } from '../../../toolkit/slicing.js';
import { addDirection, leadsAt, NO_LINK } from './add-direction.js';
import { chooseByError } from './choice.js';
import { convexSolver } from './convex-fit.js';
import { inDoubt, margin, NOTHING, raiseDimension, type SearchResult } from './dimension-search.js';
import { union } from './directions.js';
import type { SparseFit } from './finish.js';
import { linkTarget } from './link-evaluation.js';
import type { Leads } from './link-statistics.js';
import { LazyMoments } from './moments.js';
import type { FedssirOptions } from './options.js';
import { voteOnDimension } from './penalized.js';
import { maxSelected } from './selection.js';
import { searchSlices } from './slice-search.js';
import { sparseStability } from './stability.js';
import { convexColumns } from './starts.js';

/** The link needs from the convex program only a start, and these many screened columns hold it. */
const START_COLUMNS = 40;

interface Refinement {
  context: FitContext;
  slicing: Slicing;
  moments: LazyMoments;
  goal: { most: number; forced: boolean };
  /** The convex program's columns for one direction more than `previous` has. */
  start(block: Moments, previous: SearchResult): Promise<number[]>;
}

interface Outcome {
  chosen: SearchResult;
  tried: SearchResult[];
  by: 'link' | 'slices';
  /** The link's search, where slices found more directions than it can take. */
  linked?: Outcome;
}

async function bySlices(refinement: Refinement): Promise<Outcome> {
  const { context, moments, goal } = refinement;
  const block = await moments.block();
  const search = await raiseDimension(NOTHING, goal, async (previous) => {
    const start = union(previous.active, await refinement.start(block, previous));
    return searchSlices(context, block, previous.basis.rows + 1, start);
  });
  return { ...search, by: 'slices' };
}

async function byLink(refinement: Refinement, firstLeads: Leads): Promise<Outcome> {
  const { context, slicing, moments, goal } = refinement;
  const target = linkTarget(slicing);
  const block = await moments.block(START_COLUMNS);
  const most = Math.min(goal.most, MAX_LINK_DIMENSION);
  const search = await raiseDimension(NO_LINK, { ...goal, most }, async (previous) => {
    const [leads, convex] = await Promise.all([
      previous === NO_LINK ? firstLeads : leadsAt(context, target, previous),
      refinement.start(block, previous),
    ]);
    return addDirection({ context, moments, target }, previous, { leads, convex, forced: goal.forced });
  });
  return { ...search, by: 'link' };
}

/** The link serves an ordered response, unless that needs more directions than a link can take. */
async function search(refinement: Refinement, firstLeads: Leads | undefined): Promise<Outcome> {
  const { most, forced } = refinement.goal;
  if (!firstLeads || (forced && most > MAX_LINK_DIMENSION)) return bySlices(refinement);
  const linked = await byLink(refinement, firstLeads);
  if (linked.chosen.basis.rows < MAX_LINK_DIMENSION || most === MAX_LINK_DIMENSION) return linked;
  const sliced = await bySlices(refinement);
  return sliced.chosen.basis.rows > MAX_LINK_DIMENSION ? { ...sliced, linked } : linked;
}

/** The link's K less or more one, if that was a close call, and the many directions that slices may have found. */
function rivalsOf({ linked, ...outcome }: Outcome): SearchResult[] {
  const { chosen, tried } = linked ?? outcome;
  const [fewer, more] = [-1, 1].map(
    (step) => tried[tried.indexOf(chosen) + step] as SearchResult | undefined,
  );
  return [
    ...(fewer && inDoubt(fewer, chosen) ? [fewer] : []),
    ...(more && inDoubt(chosen, more) ? [more] : []),
    ...(linked ? [outcome.chosen] : []),
  ];
}

function reportDoubts(context: FitContext, { active, basis }: SearchResult, margins: number[]): void {
  const supported = margins.findIndex((value) => value <= 0);
  if (supported >= 0 && supported < basis.rows) {
    context.notice(
      `The data support ${counted(supported, 'direction')}, not ${basis.rows}. The rest may be noise.`,
    );
  }
  if (
    basis.rows > 0 &&
    active.length >= maxSelected(context, basis.rows) &&
    active.length < context.columns.length
  ) {
    context.notice(
      `The selection stopped at its limit of ${counted(active.length, 'column')}; more may matter.`,
    );
  }
}

/** The convex program's columns, refined by a smooth link or, where no link applies, by SIR's likelihood. */
export async function refinedFit(
  context: FitContext,
  slicing: Slicing,
  options: FedssirOptions,
): Promise<SparseFit> {
  const { shrinkage = 'auto' } = options;
  const solve = convexSolver(context, slicing, options);
  const ordered = context.response?.type !== 'classes' || context.response.count === 2;
  if (
    shrinkage === 'always' &&
    (!ordered || options.selector === 'bic' || (context.dimension !== 'auto' && context.dimension > 1))
  )
    refuseOption(
      'shrinkage=always gives one direction, for a number or two classes. Leave out the dimension and the selector, or set shrinkage=auto.',
    );
  const leads = ordered ? leadsAt(context, linkTarget(slicing), NO_LINK) : undefined;
  const screens = leads ? range(2).map(async (kind) => row((await leads).common, kind)) : [];
  const moments = await LazyMoments.gather(context, slicing, screens);

  const voting = context.dimension === 'auto' && options.selector === 'bic';
  const vote = voting ? await voteOnDimension(context, slicing, await moments.block()) : undefined;
  const wanted = vote?.dimension ?? context.dimension;
  const goal =
    wanted === 'auto'
      ? { most: Math.min(slicing.maxDimension, context.columns.length), forced: false }
      : { most: wanted, forced: true };
  const start: Refinement['start'] = (block, { basis }) => {
    context.stage(`searching with K = ${basis.rows + 1}`);
    return convexColumns(context, block, solve, { dimension: basis.rows + 1, rho: options.rho });
  };
  const outcome = await search({ context, slicing, moments, goal, start }, await leads);
  checkRank(context.dimension, outcome.chosen.basis.rows);
  const kernel = await moments.kernelOn(outcome.chosen.active);
  const judged = ordered && shrinkage !== 'never' && !(await context.outdated?.());
  const { chosen, tried, by } = (judged && outcome.linked) || outcome;
  const field = {
    incumbent: chosen,
    rivals: goal.forced ? [] : rivalsOf(outcome),
    shrinkage: goal.forced && goal.most > 1 ? 'never' : shrinkage,
  };
  const verdict = judged ? await chooseByError(context, moments, field) : undefined;
  const { active, basis } = verdict?.chosen ?? chosen;
  const source = verdict?.chosen.source ?? chosen;

  const evidence = tried.slice(1).map((result, i) => ({
    dimension: i + 1,
    selected: result.active.length,
    deviance: result.deviance,
    margin: margin(tried[i], result),
  }));
  if (source === chosen)
    reportDoubts(
      context,
      chosen,
      evidence.map((step) => step.margin),
    );
  return {
    active,
    basis,
    link: verdict?.chosen.link,
    shares: verdict?.chosen.shares() ?? (await sparseStability(context, moments, chosen)).shares,
    converged: source.converged,
    kernel: source === outcome.chosen ? kernel : await moments.kernelOn(active),
    diagnostics: { refinement: by, evidence, votes: vote?.votes, candidates: verdict?.candidates },
  };
}
