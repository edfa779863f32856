import { counted, InputError, listNames } from '../../../base/errors.js';
import { spreadOver } from '../../../math/linalg/columns.js';
import { dense, rowRange } from '../../../math/linalg/dense.js';
import { checkRank } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { testedEstimate, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import { checkDimension, pooledSlices, type PooledSlicing } from '../../../toolkit/slicing.js';
import type { Tuning } from '../../../toolkit/tune.js';
import { noDirections, type Importance } from '../shared/loadings.js';
import { chooseSize, sizeCandidates, thresholdCandidates } from './keep.js';
import { fewestSpanning, selectionTests, sirOn, type Leaders } from './leaders.js';
import { MAX_KEPT, type MarginalSirOptions } from './options.js';
import { ruleOf, type Rule } from './rule.js';
import { Sample } from './sample.js';
import { noiseLevel, rankColumns, type Ranking } from './utilities.js';

export interface MarginalSirDiagnostics {
  tune: Rule;
  kept: string[];
  importance: Importance[];
  sliceCounts: number[];
  tests?: DimensionTest[];
  tuning?: Tuning;
  splits?: number;
  iterations?: number;
}

const MAX_SPARSITY = 20;

/** The most columns that may be kept: beyond it the covariance within slices, of all rows or a half, is singular. */
function roomFor(
  { rows }: FitContext,
  { counts }: PooledSlicing,
  rule: Rule,
  { sparsity, maxSparsity }: MarginalSirOptions,
): number {
  const room = Math.max(
    1,
    Math.min(MAX_KEPT, (rule === 'top' ? rows : Math.floor(rows / 2)) - counts.length),
  );
  if ((sparsity ?? maxSparsity ?? 0) <= room) return room;
  throw new InputError(
    'too-few-rows',
    `${counted(rows, 'row')} in ${counts.length} slices allow at most ${counted(room, 'column')} with tune=${rule}. ` +
      `Lower "${sparsity ? 'sparsity' : 'maxSparsity'}".`,
  );
}

/** How many of the first columns the rule would look at, given room. */
function reachOf(
  rule: Rule,
  sample: Sample,
  ranking: Ranking,
  { sparsity, maxSparsity }: MarginalSirOptions,
): number {
  if (rule === 'cv-threshold')
    return thresholdCandidates(noiseLevel(sample), 0, Infinity).sizesIn(ranking)[0];
  return rule === 'top'
    ? (sparsity ?? Math.floor(sample.rows / Math.log(sample.rows)))
    : (maxSparsity ?? MAX_SPARSITY);
}

/** SIR on the kept columns. */
function estimateOn(
  context: FitContext,
  leaders: Leaders,
  kept: number[],
  level: number,
): Estimate<{ tests?: DimensionTest[] }> {
  const { rows, columns } = context;
  if (kept.length === 0) {
    context.notice('No column scores high enough to be kept.');
    return noDirections(context, {});
  }
  const { values, vectors } = sirOn(leaders, kept.length);
  if (values.length < kept.length) {
    context.notice(
      `The ${kept.length} kept columns span only ${counted(values.length, 'dimension')}. ` +
        'The scores are not affected; of the loadings that give them, the smallest are reported.',
    );
  }
  const tests = selectionTests(leaders, kept.length, { rows, columns: columns.length });
  const loadings = spreadOver(rowRange(vectors, 0, tests.length), kept, columns.length);
  return testedEstimate(context, { values, vectors: loadings }, tests, level, {});
}

export async function fit(
  context: FitContext,
  options: MarginalSirOptions,
): Promise<Estimate<MarginalSirDiagnostics>> {
  const { columns, names } = context;
  const rule = ruleOf(context, options);
  checkRank(context.dimension, columns.length);
  const slicing = await pooledSlices(context, options);
  checkDimension(context, slicing);
  const room = roomFor(context, slicing, rule, options);

  context.stage('ranking');
  const sample = await Sample.gather(context, slicing, columns);
  const ranking = await rankColumns(sample, options);
  const { order, scores, raised } = ranking;
  if (raised.length > 0) {
    const raisedNames = raised.map((j) => names[j]);
    context.notice(
      `No precision matrix meets the bound for ${listNames(raisedNames, 10)}, as happens with collinear ` +
        'columns. Their bounds were raised, which lowers their scores; utility=dantzig does not need that.',
    );
  }
  if (options.sparsity !== undefined && order.length < options.sparsity)
    context.notice(`Kept ${counted(order.length, 'column')}, not ${options.sparsity}: the others score 0.`);

  const dimension = context.dimension === 'auto' ? 0 : context.dimension;
  // Where the rule's limit is not the user's, it leaves spare columns for the directions that were asked for.
  const spare = (options.sparsity ?? options.maxSparsity) ? 0 : 2 * dimension;
  const reach = Math.min(order.length, Math.max(spare, reachOf(rule, sample, ranking, options)));
  if (reach > room) context.notice(`Only the first ${room} of ${reach} candidate columns could be kept.`);
  const best = order.slice(0, Math.min(reach, room));
  const leaders = {
    correlation: best.length > 0 ? await sample.correlation(best) : dense(0, 0),
    factor: sample.kernelFactor(best),
  };
  const least = dimension && fewestSpanning(leaders, dimension);
  if (least === undefined) {
    throw new InputError(
      'too-many-directions',
      `Asked for ${counted(dimension, 'direction')}, but the columns that can be kept span fewer. ` +
        'Ask for fewer directions, or keep more columns with a larger "sparsity" or a smaller "rho".',
    );
  }

  const candidates =
    rule === 'cv-size'
      ? sizeCandidates(least, best.length)
      : thresholdCandidates(noiseLevel(sample), least, room);
  const { size, converged, ...search } =
    rule === 'top' || best.length === 0
      ? { size: best.length, converged: true }
      : await chooseSize({ context, slicing, options, ranking, leaders, candidates });
  if (rule === 'cv-size' && size === reach && size < order.length && size > 1)
    context.notice(
      `The largest set tried, of ${size} columns, was the best. A larger "maxSparsity" may keep more.`,
    );

  const kept = best.slice(0, size);
  const estimate = estimateOn(context, leaders, kept, options.level);
  return {
    ...estimate,
    converged: converged && ranking.converged,
    diagnostics: {
      ...estimate.diagnostics,
      ...search,
      tune: rule,
      kept: kept.map((j) => names[j]),
      importance: order.map((j, rank) => ({ column: names[j], score: scores[rank] })),
      iterations: options.utility === 'independence' ? undefined : ranking.steps,
      sliceCounts: slicing.counts,
    },
  };
}
