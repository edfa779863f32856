import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { clamp, sum } from '../../../math/linalg/vector.js';
import { discriminantErrors } from '../../../statistics/screening.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { PooledSlicing } from '../../../toolkit/slicing.js';
import { drawSplits, type Half, type Split } from '../../../toolkit/splits.js';
import type { Tuning } from '../../../toolkit/tune.js';
import { discriminantRules } from './discriminant.js';
import { spectrumOn, type Leaders } from './leaders.js';
import type { MarginalSirOptions } from './options.js';
import { Sample } from './sample.js';
import { rankColumns, type Ranking } from './utilities.js';

const SPLITS = 5;

/** The sizes or thresholds to choose from, and how many of a ranking's first columns each keeps. */
interface Candidates {
  parameter: 'sparsity' | 'threshold';
  values: number[];
  sizesIn(ranking: Ranking): number[];
}

interface Search {
  context: FitContext;
  slicing: PooledSlicing;
  options: MarginalSirOptions;
  ranking: Ranking;
  leaders: Leaders;
  candidates: Candidates;
}

interface Judgement {
  criterion: string;
  scores: number[];
  converged: boolean;
}

export function sizeCandidates(least: number, most: number): Candidates {
  const values = range(most + 1).slice(Math.max(1, least));
  return {
    parameter: 'sparsity',
    values,
    sizesIn: ({ order }) => values.map((size) => Math.min(size, order.length)),
  };
}

/** The paper's grid, in units of √(log p / n). */
export function thresholdCandidates(unit: number, least: number, most: number): Candidates {
  const values = range(20).map((g) => 0.1 * (g + 1) * unit);
  return {
    parameter: 'threshold',
    values,
    sizesIn: ({ scores }) =>
      values.map((threshold) =>
        Math.min(scores.length, clamp(scores.filter((score) => score >= threshold).length, least, most)),
      ),
  };
}

/** Trains on one half, and counts each candidate's errors on the other. */
async function heldOutErrors(
  { context, slicing, options, ranking, leaders, candidates }: Search,
  training: Half,
  { fold }: Half,
): Promise<{ errors: number[]; converged: boolean }> {
  const summed = options.rerank ? context.columns : ranking.order.slice(0, leaders.correlation.rows);
  const sample = await Sample.gather(context, slicing, summed, training);
  const own = options.rerank
    ? await rankColumns(sample, options)
    : { ...ranking, order: range(ranking.order.length) };
  const sizes = candidates.sizesIn(own);
  const distinct = [...new Set(sizes)];
  // A site needs a column to read, even for the rule that has none.
  const places = Math.max(...sizes) > 0 ? own.order.slice(0, Math.max(...sizes)) : [0];
  const errors = await context.federation.sum(discriminantErrors, {
    columns: places.map((place) => summed[place]),
    slicing: slicing.shared,
    fold,
    rules: discriminantRules(sample, places, await sample.correlation(places), distinct),
  });
  return { errors: sizes.map((size) => errors[distinct.indexOf(size)]), converged: own.converged };
}

async function crossValidate(search: Search, splits: Split[]): Promise<Judgement> {
  const halves = [];
  // Ranking a half holds as much as ranking all rows, so those splits take turns.
  for (const batch of search.options.rerank ? splits.map((split) => [split]) : [splits]) {
    const both = batch.flatMap(([a, b]) => [heldOutErrors(search, a, b), heldOutErrors(search, b, a)]);
    halves.push(...(await Promise.all(both)));
  }
  const errors = halves.map((half) => half.errors);
  return {
    criterion: 'held-out share of rows in the wrong slice',
    scores: errors[0].map(
      (_, c) => sum(errors.map((each) => each[c])) / (splits.length * search.context.rows),
    ),
    converged: halves.every(({ converged }) => converged),
  };
}

/** The discriminant model's AIC, with 2 log p more for each column since it was picked from p. */
function informationCriterion({ context, slicing, ranking, leaders, candidates }: Search): Judgement {
  context.notice(
    `No split into halves leaves ${counted(context.minGroupRows, 'row')} in each slice and level, ` +
      'so an information criterion chose the columns in place of cross-validation.',
  );
  const scores = candidates.sizesIn(ranking).map((size) => {
    const { values, rank } = spectrumOn(leaders, size);
    const deviance = context.rows * sum(values.map((value) => Math.log(Math.max(1e-9, 1 - value))));
    return deviance + 2 * rank * slicing.freedom + 2 * size * Math.log(context.columns.length);
  });
  return { criterion: 'information criterion', scores, converged: true };
}

/** The best of the candidates, and of equally good ones the smallest. */
export async function chooseSize(
  search: Search,
): Promise<{ size: number; converged: boolean; tuning: Tuning; splits: number }> {
  const { context, slicing, options, ranking, leaders, candidates } = search;
  context.stage('cross-validation');
  const summed = options.rerank ? context.columns : ranking.order.slice(0, leaders.correlation.rows);
  const splits = await drawSplits(context, slicing, summed, options.splits ?? SPLITS);
  const { criterion, scores, converged } =
    splits.length > 0 ? await crossValidate(search, splits) : informationCriterion(search);
  const points = candidates
    .sizesIn(ranking)
    .map((selected, c) => ({ value: candidates.values[c], score: scores[c], selected }));
  const [best] = [...points].sort((a, b) => a.score - b.score || a.selected - b.selected);
  const tuning = { parameter: candidates.parameter, criterion, chosen: best.value, points };
  return { size: best.selected, converged, tuning, splits: splits.length };
}
