/** Held-out error decides between the sparse directions, fewer or more of them, and one shrunken direction. */
import { linkFunctions } from '../../../math/bases/link-basis.js';
import { diagonal, fromRows, toRows } from '../../../math/linalg/dense.js';
import { combineRows } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import type { PooledLink } from '../../../model/link.js';
import { linkTargets, type Targets } from '../../../toolkit/link-targets.js';
import { fitPooledLink, judgeLinks } from '../../../toolkit/link.js';
import type { FitContext } from '../../../toolkit/method.js';
import { denseIndex, type DenseIndex } from './dense.js';
import type { SearchResult } from './dimension-search.js';
import { orthonormalize, type Directions } from './directions.js';
import type { FedssirDiagnostics } from './finish.js';
import { leftoverTail } from './leftover.js';
import type { LazyMoments } from './moments.js';
import type { FedssirOptions } from './options.js';
import { denseShares, sparseStability, type Stability } from './stability.js';

/**
 * The standard errors by which a rival's squared error must be lower. The search's own K rests on ranks, which extreme
 * responses cannot sway, so it yields only to plain evidence. The shrunken direction has already passed a test.
 */
const LEADS = { fewer: 2, more: 3, denser: 0.5, first: 1 };
/** Beyond this the squared errors rest on a few extreme rows, and say nothing of K. */
const MAX_KURTOSIS = 20;
/**
 * On a sparse truth the lasso predicts nearly as well as the true columns, and would win on error now and then by chance.
 * So it competes only where the selection is in doubt. The doubt is strong or weak by the level at which the columns left
 * out are tied to the residuals. It is also weak if a refit loses so many columns on average; one on the edge loses a half.
 */
const DOUBT = { strong: 0.0005, weak: 0.01, lost: 0.75 };
/** Under a weak doubt it must also save this share of the error, which is more than it gains on a sparse truth. */
const MIN_SAVING = 0.03;

export interface Contender extends Directions {
  kind: 'sparse' | 'shrunken';
  source: SearchResult | DenseIndex;
  link: PooledLink;
  shares(): number[];
}

export interface Verdict {
  chosen: Contender;
  candidates?: FedssirDiagnostics['candidates'];
}

async function sparseContender(
  context: FitContext,
  source: SearchResult,
  stability: Promise<Stability>,
  targets: Promise<Targets>,
): Promise<Contender> {
  const { active, basis } = source;
  const [link, { shares, freedom }] = await Promise.all([
    fitPooledLink(context, { columns: active, directions: toRows(basis) }, targets),
    stability,
  ]);
  // The link has already paid for a change of basis within the directions' span.
  const spent = Math.max(freedom, basis.rows * active.length) - basis.rows ** 2;
  return { kind: 'sparse', source, active, basis, link: { ...link, spent }, shares: () => shares };
}

/** Leaving a row out moves its score against its own response. In a fit of noise, a link could read the response from that. */
function rises({ whitening, curves: [{ coefficients }] }: PooledLink): boolean {
  if (whitening.length === 0) return false;
  const [below, above] = combineRows(linkFunctions(fromRows([[-1, 1]])), coefficients);
  return above > below;
}

async function denseContender(
  context: FitContext,
  moments: LazyMoments,
  coming: Promise<Targets>,
): Promise<Contender | undefined> {
  const targets = await coming;
  const source = await denseIndex(context, moments, targets.targets[0], targets.means[0]);
  if (!source) return undefined;
  const { active, slopes, scorer } = source;
  const [link, covariance] = await Promise.all([
    fitPooledLink(context, scorer, targets),
    moments.covarianceOn(active),
  ]);
  const unit = orthonormalize(fromRows([slopes]), covariance);
  if (!unit || !rises(link)) return undefined;
  return {
    kind: 'shrunken',
    source,
    active,
    basis: unit.basis,
    link: { ...link, toKept: unit.toOld },
    shares: () => denseShares(context, source),
  };
}

interface Field {
  incumbent: SearchResult;
  /** Other numbers of directions, between which the search was in doubt. */
  rivals: SearchResult[];
  shrinkage: FedssirOptions['shrinkage'];
}

async function doubtOf(
  context: FitContext,
  moments: LazyMoments,
  { active }: SearchResult,
  stability: Promise<Stability>,
  coming: Promise<Targets>,
): Promise<'strong' | 'weak' | undefined> {
  const { targets, means } = await coming;
  const [tail, { shares }] = await Promise.all([
    leftoverTail(context, moments, active, targets[0], means[0]),
    stability,
  ]);
  if (tail < DOUBT.strong) return 'strong';
  return tail < DOUBT.weak || shares.length - sum(shares) > DOUBT.lost ? 'weak' : undefined;
}

/** The response must be a number or two classes. */
export async function chooseByError(
  context: FitContext,
  moments: LazyMoments,
  { incumbent, rivals, shrinkage }: Field,
): Promise<Verdict> {
  context.stage('held-out errors');
  const targets = linkTargets(context);
  const results = [incumbent, ...rivals];
  const stabilities = results.map((result) => sparseStability(context, moments, result));
  const coming =
    shrinkage === 'auto'
      ? doubtOf(context, moments, incumbent, stabilities[0], targets)
      : Promise.resolve(undefined);
  const [doubt, dense, ...sparse] = await Promise.all([
    coming,
    coming.then((found) =>
      found || shrinkage === 'always' ? denseContender(context, moments, targets) : undefined,
    ),
    ...results.map((source, i) => sparseContender(context, source, stabilities[i], targets)),
  ]);
  if (!dense && shrinkage === 'always')
    context.notice('No column earned a place in a shrunken direction, so the sparse fit stands.');
  const all = dense ? [...sparse, dense] : sparse;
  if (all.length === 1) return { chosen: sparse[0] };
  const errors = await judgeLinks(
    context,
    all.map(({ link }) => link),
  );
  const errorOf = (contender: Contender): number => diagonal(errors.products)[all.indexOf(contender)];
  const needed = (rival: Contender, holder: Contender): number => {
    if (rival === dense && shrinkage === 'always') return -Infinity;
    if (rival === dense && doubt === 'weak' && errorOf(rival) > (1 - MIN_SAVING) * errorOf(holder))
      return Infinity;
    const added = rival.basis.rows - holder.basis.rows;
    if (rival === dense && (added >= 0 || doubt === 'strong')) return added > 0 ? LEADS.first : LEADS.denser;
    if (errors.kurtosis > MAX_KURTOSIS) return Infinity;
    return added < 0 ? LEADS.fewer : LEADS.more;
  };
  let best = 0;
  for (let c = 1; c < all.length; c++) if (errors.lead(c, best) > needed(all[c], all[best])) best = c;
  const candidates = all.map(({ kind, basis, active }, c) => ({
    kind,
    dimension: basis.rows,
    selected: active.length,
    error: errorOf(all[c]),
    lead: errors.lead(c, 0),
    chosen: c === best,
  }));
  return { chosen: all[best], candidates };
}
