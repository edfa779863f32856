import { InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { dense, identity, row, rowRange } from '../../../math/linalg/dense.js';
import { descendingOrder, sum } from '../../../math/linalg/vector.js';
import { chiSquareTail } from '../../../math/special/distributions.js';
import { columnDependence } from '../../../statistics/column-dependence.js';
import { canPair, canPairSlices, distanceCorrelations } from '../../../toolkit/distance-correlation.js';
import { pooledSlices } from '../../../toolkit/slicing.js';
import { chooseDimension, type Choice, type Pilot } from './dimension.js';
import { columnInputs } from './inputs.js';
import type { Job } from './job.js';
import type { SharedOptions } from './options.js';
import { marginalSums } from './outcome-statistics.js';
import { denseDirections } from './reduce.js';
import { fourierKernel, type Recipe } from './transform.js';

/** The columns that one request for distance correlations covers. */
const BATCH = 50;
/** The share of a screen that goes to the columns that follow the response. */
const BY_RESPONSE = 0.95;
/** Below this, a column's cosine is linear in it, as an indicator's is. */
const NO_CURVE = 1e-9;
/** The mean of y² x² is 1 for independent variables, and seldom above this for a moderate effect. */
const USUAL_FOURTH = 2;
/** Scores that agree to so many places tie, as those of a category's two levels do. */
const PLACES = 1e9;
const MARGINAL = 'It misses any that matter only together with others.';

export function screenSize({ rows }: Pick<Job, 'rows'>): number {
  return Math.max(1, Math.floor(rows / Math.log(Math.max(3, rows))));
}

export function isWide(job: Pick<Job, 'rows' | 'columns' | 'redundantLevels'>): boolean {
  return job.columns.length - job.redundantLevels > screenSize(job);
}

export interface Ranking {
  scores: number[];
  /** Each column's, by its best outcome, times the number of all such pairs. */
  pValues: number[];
}

export function bestFirst(scores: readonly number[]): number[] {
  return descendingOrder(scores.map((score) => Math.round(PLACES * score)));
}

/** The R² of the outcomes on each column and its cosine, which sees a symmetric effect. */
async function regressionRanking({ federation, columns, rows: total, outcomes }: Job): Promise<Ranking> {
  const totals = await federation.sum(marginalSums, { columns, total, outcomes });
  const sums = dense(columns.length, 3 + 3 * outcomes.length, totals);
  const shares = columns.map((j) => {
    const [mean, square, slope, ...products] = row(sums, j);
    const curve = square - mean ** 2 - slope ** 2;
    return outcomes.map((_, r) => {
      const [linear, cosine, fourth] = products.slice(3 * r);
      const share = linear ** 2 + (curve > NO_CURVE ? (cosine - slope * linear) ** 2 / curve : 0);
      // Among many skewed columns, one has its extreme in the response's extreme row, which is no evidence.
      return { share, statistic: (total * share) / Math.max(1, fourth / USUAL_FOURTH) };
    });
  });
  const pairs = columns.length * outcomes.length;
  return {
    scores: shares.map((each) => sum(each.map(({ share }) => share)) / outcomes.length),
    pValues: shares.map((each) =>
      Math.min(1, pairs * chiSquareTail(Math.max(...each.map(({ statistic }) => statistic)), 2)),
    ),
  };
}

async function distanceScores(job: Job): Promise<number[]> {
  const able = await canPair(job);
  const batches = range(Math.ceil(job.columns.length / BATCH)).map(async (b) => {
    const columns = job.columns.slice(b * BATCH, (b + 1) * BATCH);
    const axes = identity(columns.length);
    const fits = columns.map((_, j) => rowRange(axes, j, j + 1));
    const found = able && (await distanceCorrelations(job, fits, { columns }));
    if (found) return found;
    throw new InputError(
      'too-few-rows',
      'Too few sites have enough rows, with a response that varies, for distance correlations. Set utility=regression.',
    );
  });
  return (await Promise.all(batches)).flat();
}

export async function rankColumns(job: Job, utility: 'regression' | 'dcor'): Promise<Ranking> {
  job.stage('screening');
  const [ranking, scores] = await Promise.all([
    regressionRanking(job),
    utility === 'dcor' ? distanceScores(job) : undefined,
  ]);
  return { ...ranking, scores: scores ?? ranking.scores };
}

/** Each column's distance correlation with all others, added over the two halves of the response, or its classes. */
async function dependenceScores(job: Job): Promise<number[] | undefined> {
  const { federation, columns, rows: total } = job;
  const { shared, counts } = await pooledSlices(job, { slices: 2 });
  if (!(await canPairSlices(job, shared))) {
    job.notice(
      'Too few sites have enough rows to pair in each slice, so the screen went by the response alone.',
    );
    return undefined;
  }
  const totals = await federation.sum(columnDependence, { columns, total, slicing: shared });
  const sums = dense(counts.length * columns.length, 3, totals);
  return columns.map((j) =>
    sum(
      counts.map((_, h) => {
        const [both, own, rest] = row(sums, h * columns.length + j);
        return both > 0 && own > 0 && rest > 0 ? Math.sqrt(both / Math.sqrt(own * rest)) : 0;
      }),
    ),
  );
}

/** The best columns, ascending. With `fill`, the last few are those that depend most on the others. */
export async function screen(job: Job, { scores }: Ranking, size: number, fill = false): Promise<number[]> {
  const filled = fill && size < job.columns.length;
  const kept = new Set(
    bestFirst(scores).slice(0, filled ? Math.max(1, Math.floor(BY_RESPONSE * size)) : size),
  );
  if (filled)
    for (const j of bestFirst((await dependenceScores(job)) ?? scores)) if (kept.size < size) kept.add(j);
  if (size < job.columns.length)
    job.notice(`A screen kept ${size} of ${job.columns.length} columns. ${MARGINAL}`);
  return [...kept].sort((a, b) => a - b);
}

export async function pilotFit(job: Job, columns: number[], whiten: boolean, recipe: Recipe): Promise<Pilot> {
  const inputs = await columnInputs(job, columns, whiten);
  const kernel = await fourierKernel(job, inputs, recipe);
  return { inputs, recipe, kernel, eigen: denseDirections(kernel, inputs) };
}

/** K from the default estimator on these columns, which asks for few sums. */
export async function pilotDimension(
  job: Job,
  columns: number[],
  options: SharedOptions,
  least = 0,
): Promise<Choice> {
  return chooseDimension(job, await pilotFit(job, columns, true, { estimator: 'balanced' }), options, least);
}

/** The best of many columns fit even noise well, so K comes from those that are significant alone. */
export async function screenedDimension(
  job: Job,
  { pValues }: Ranking,
  options: SharedOptions,
  most = screenSize(job),
): Promise<Choice> {
  if (job.dimension !== 'auto') return { dimension: job.dimension };
  const significant = bestFirst(pValues.map((pValue) => -Math.log(Math.max(pValue, Number.MIN_VALUE))))
    .filter((j) => pValues[j] <= options.level)
    .slice(0, Math.min(most, screenSize(job)))
    .sort((a, b) => a - b);
  if (significant.length === 0) job.notice(`A test of each column alone found none. ${MARGINAL}`);
  const { dimension, evidence }: Choice =
    significant.length === 0 ? { dimension: 0 } : await pilotDimension(job, significant, options, 1);
  return { dimension, evidence: { ...evidence, significantColumns: significant.length } };
}
