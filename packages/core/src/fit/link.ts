/** The link that lets a model predict by itself. */
import { listNames } from '../base/errors.js';
import type { Schema } from '../data/schema.js';
import { pickColumns, usedColumns } from '../math/linalg/columns.js';
import { toRows } from '../math/linalg/dense.js';
import { combineRows } from '../math/linalg/products.js';
import type { Link, PooledLink } from '../model/link.js';
import type { Scorer } from '../statistics/scores.js';
import { linkTargets } from '../toolkit/link-targets.js';
import { fitPooledLink } from '../toolkit/link.js';
import type { Estimate, FitContext } from '../toolkit/method.js';
import type { ExactPlan } from './options.js';
import { takesLink } from './site-rules.js';

function scorerOf({ directions, expansion }: Estimate): Scorer {
  if (expansion?.weights.length) {
    const { inputs, map, weights, offsets } = expansion;
    return { columns: inputs, map, weights, offsets };
  }
  const columns = usedColumns(directions);
  return { columns, directions: toRows(pickColumns(directions, columns)) };
}

/** The method's own link, or else one fitted to its scores. */
export async function withLink(
  context: FitContext,
  { method, settings }: ExactPlan,
  estimate: Estimate,
  unread = false,
): Promise<Estimate> {
  // A fit that a database has answered in aggregates does not read its rows for a link, unless asked to.
  const { storeLink = !unread } = settings;
  // A resumed fit sums only the new rows, and a population has scores of its own.
  const wanted = takesLink(method) && storeLink && !context.earlier && !estimate.populations;
  if (!wanted || (await context.outdated?.())) return { ...estimate, link: undefined };
  context.stage('link');
  const link = estimate.link ?? (await fitPooledLink(context, scorerOf(estimate), linkTargets(context)));
  if ([link, ...(link.others ?? [])].some(({ curves }) => curves.some(({ converged }) => !converged)))
    context.notice(
      'The link stopped at its limit of steps before it converged, so its predictions may be off.',
    );
  return { ...estimate, link };
}

/** On the scores with the signs that the model gives them. */
export function storedLink(
  { link }: Estimate,
  signs: readonly number[],
  { response }: Schema,
): Link | undefined {
  if (!link) return undefined;
  const stored = ({
    whitening,
    offsets,
    toKept,
    curves,
  }: PooledLink): Pick<Link, 'whitening' | 'offsets' | 'curves'> => ({
    whitening: whitening.map((weights) =>
      Array.from(toKept ? combineRows(toKept, weights) : weights, (weight, k) => signs[k] * weight),
    ),
    offsets,
    curves: curves.map(({ coefficients, dispersion, sites }) => ({ coefficients, dispersion, sites })),
  });
  const [{ target }] = link.curves;
  return {
    family: target.family,
    ...stored(link),
    mean: target.mean,
    scale: target.scale,
    classes: response?.levels && [...response.levels],
    others: link.others?.map((other) => ({ weight: other.weight, ...stored(other) })),
  };
}

/** It looks once, so that all parts of a fit get the same answer. */
export function outdatedCheck(
  withoutLinks: () => Promise<string[]>,
  notice: (message: string) => void,
): () => Promise<boolean> {
  let answer: Promise<boolean> | undefined;
  const look = async (): Promise<boolean> => {
    const sites = await withoutLinks();
    if (sites.length > 0)
      notice(
        `The model has no link, and nothing was chosen by held-out error, since an earlier fedslice runs at ${listNames(sites)}. Upgrade it there.`,
      );
    return sites.length > 0;
  };
  return () => (answer ??= look());
}
