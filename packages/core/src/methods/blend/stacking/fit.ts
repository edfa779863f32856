import { usedColumns } from '../../../math/linalg/columns.js';
import { at, dense } from '../../../math/linalg/dense.js';
import { sum } from '../../../math/linalg/vector.js';
import type { BlendRow } from '../../../model/describe-blend.js';
import { pooledKnots } from '../../../toolkit/knots.js';
import { linkTargets } from '../../../toolkit/link-targets.js';
import { judgeLinks } from '../../../toolkit/link.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { fitAdditive } from './additive.js';
import { joinCandidates, scoresIn, type Candidate } from './join.js';
import { fitKernel } from './kernel.js';
import type { StackingOptions } from './options.js';
import { smoothLink, type Goal, type SmoothFit } from './regression.js';
import { curveBases } from './sizes.js';
import { bestBlend } from './weights.js';

export interface StackingDiagnostics {
  /** Each candidate, and the blend if there is one. `error` is the mean squared error of rows left out one at a time. */
  blend: BlendRow[];
}

const NAMES = ['default', 'curves', 'kernel'];
/** A wider table's curves are of the default's columns only. */
const MAX_COLUMNS = 100;
const MIN_ROWS_PER_COLUMN = 4;
/** Waves of columns with fewer values could pick out the cells of their cross-table. */
const MANY_VALUES = 10;
/**
 * What a candidate beside the default must save in rows × log error: what AIC asks of a parameter, or far more where the
 * default found nothing, so that noise stays without a score. The second was set by simulation.
 */
const PRICES = { usual: 2, first: 12 };

/** The regressions that suit the data, and why the rest do not. */
interface Rivals {
  fits: SmoothFit[];
  skipped?: string;
}

async function fitRivals(
  goal: Goal,
  { interactions }: StackingOptions,
  { directions, link }: Estimate,
): Promise<Rivals> {
  const { context } = goal;
  const most = Math.min(MAX_COLUMNS, context.rows / MIN_ROWS_PER_COLUMN);
  const wide = context.columns.length > most;
  const columns = wide ? usedColumns(directions) : context.columns;
  if (columns.length === 0 || columns.length > most)
    return { fits: [], skipped: 'too many columns for the rows' };
  context.stage('quantiles');
  const knots = await pooledKnots({ ...context, columns }, true);
  const bases = curveBases(goal, knots);
  const many = knots.map(({ values }) => values >= MANY_VALUES);
  if (bases.every(({ terms }) => terms === 0))
    return { fits: [], skipped: many.includes(true) ? 'too few rows' : 'too few rows or distinct values' };
  context.stage('curves');
  const additive = await fitAdditive(goal, columns, bases);
  // Columns that the default chose are charged as they were there.
  const charged = (fits: SmoothFit[]): SmoothFit[] =>
    fits.map((fit) => ({ ...fit, spent: fit.spent + (wide ? (link?.spent ?? columns.length) : 0) }));
  const alone = (skipped: string): Rivals => ({ fits: charged([additive]), skipped });
  if (!interactions) return alone('not asked for');
  if (columns.length === 1) return alone('only one column');
  if (!many.includes(true)) return alone('too few distinct values');
  context.stage('interactions');
  const kernel = await fitKernel(goal, additive);
  return kernel ? { fits: charged([additive, kernel]) } : alone('too few rows');
}

function skippedRow(candidate: string, skipped = 'found nothing'): BlendRow {
  return { candidate, weight: 0, skipped };
}

/** `usual` is the default method's estimate. */
export async function fit(
  context: FitContext,
  options: StackingOptions,
  usual: Estimate,
): Promise<Estimate<StackingDiagnostics>> {
  const { directions, link } = usual;
  const keepDefault = (blend: BlendRow[]): Estimate<StackingDiagnostics> => ({
    ...usual,
    diagnostics: { ...usual.diagnostics, blend },
  });
  const unjudged = (skipped: string): Estimate<StackingDiagnostics> =>
    keepDefault([
      { candidate: NAMES[0], scores: directions.rows, weight: 1 },
      ...NAMES.slice(1).map((name) => skippedRow(name, skipped)),
    ]);
  if (link?.curves.length !== 1) return unjudged('more than two classes');
  const targets = await linkTargets(context);
  if (targets.sparse[0]) return unjudged('too few rows in a class');
  const goal = { context, target: targets.targets[0], mean: targets.means[0] };
  const { fits, skipped } = await fitRivals(goal, options, usual);

  context.stage('blend');
  const rivals = fits.map(async (source, c) => {
    const own = await smoothLink(goal, source, targets);
    return own ? [{ name: NAMES[1 + c], source, link: own }] : [];
  });
  const candidates: Candidate[] = [
    { name: NAMES[0], source: directions, link },
    ...(await Promise.all(rivals)).flat(),
  ];
  const { products } = await judgeLinks(
    context,
    candidates.map((candidate) => candidate.link),
  );
  const { weights, error } = bestBlend(products, context.rows, (members) => {
    const scores = sum(members.map((c) => scoresIn(candidates[c])));
    const added = members.filter((c) => c > 0);
    const fitting =
      context.dimension === 'auto' ? scores <= context.columns.length : scores === context.dimension;
    if (!fitting) return Infinity;
    return PRICES.usual * (added.length - 1) + (directions.rows > 0 ? PRICES.usual : PRICES.first);
  });

  // The sites' residuals are of the scaled response.
  const unit = goal.target.scale ** 2;
  const table = NAMES.map((candidate, place) => {
    const c = candidates.findIndex(({ name }) => name === candidate);
    return c < 0
      ? skippedRow(candidate, place > fits.length ? skipped : undefined)
      : { candidate, scores: scoresIn(candidates[c]), error: unit * at(products, c, c), weight: weights[c] };
  });
  if (weights[0] === 1) return keepDefault(table);
  const kept = candidates
    .map((candidate, c) => ({ ...candidate, weight: weights[c] }))
    .filter(({ weight }) => weight > 0);
  const used = fits.filter((each) => kept.some(({ source }) => source === each));
  const scores = sum(kept.map(scoresIn));
  return {
    directions: dense(0, context.columns.length),
    ...joinCandidates(kept, used[used.length - 1]),
    eigenvalues: [],
    converged: (weights[0] === 0 || usual.converged) && used.every(({ converged }) => converged),
    diagnostics: {
      blend:
        kept.length > 1 ? [...table, { candidate: 'blend', scores, error: unit * error, weight: 1 }] : table,
    },
  };
}
