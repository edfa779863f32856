/** The link that lets a model predict by itself. */
import type { Schema } from '../data/schema.js';
import { pickColumns, usedColumns } from '../math/linalg/columns.js';
import { toRows } from '../math/linalg/dense.js';
import { combineRows } from '../math/linalg/products.js';
import type { Link, PooledLink } from '../model/link.js';
import type { Scorer } from '../statistics/scores.js';
import { linkTargets } from '../toolkit/link-targets.js';
import { fitPooledLink } from '../toolkit/link.js';
import type { Estimate, FitContext } from '../toolkit/method.js';

/** A later fit of a resumed model sums only the new rows, and a population has scores of its own. */
function takesLink({ response, earlier }: FitContext, { populations, fields }: Estimate): boolean {
  return response !== undefined && !earlier && !populations && !fields;
}

function scorerOf({ directions, expansion }: Estimate): Scorer {
  if (expansion?.weights.length) {
    const { inputs, map, weights, offsets } = expansion;
    return { columns: inputs, map, weights, offsets };
  }
  const columns = usedColumns(directions);
  return { columns, directions: toRows(pickColumns(directions, columns)) };
}

/** The method's own link, or else one fitted to its scores. None for a model that has another way to predict. */
export async function withLink(context: FitContext, estimate: Estimate): Promise<Estimate> {
  if (!takesLink(context, estimate)) return estimate;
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
