import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import { addScaled, addToDiagonal, at, submatrix, type Dense } from '../../../math/linalg/dense.js';
import { gram } from '../../../math/linalg/products.js';
import { clamp, dot, sum } from '../../../math/linalg/vector.js';
import { discriminantErrors } from '../../../statistics/screening.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { PooledSlicing } from '../../../toolkit/slicing.js';
import { drawSplits, type Split } from '../../../toolkit/splits.js';
import { heldOutErrors, leastScore, tuningOf, type Tuning } from '../../../toolkit/tune.js';
import { spectrumOn, type Leaders } from './leaders.js';
import type { MarginalSirOptions } from './options.js';
import { Sample } from './sample.js';
import { rankColumns, type Ranking } from './utilities.js';

const SPLITS = 5;
/** Enough to factor the covariance of collinear columns. */
const RIDGE = 1e-8;

/** The sizes or thresholds to choose from, and how many of a ranking's first columns each keeps. */
interface Candidates {
  parameter: 'sparsity' | 'threshold';
  values: number[];
  sizesIn(ranking: Ranking): number[];
}

interface SizeSearch {
  context: FitContext;
  slicing: PooledSlicing;
  options: MarginalSirOptions;
  ranking: Ranking;
  leaders: Leaders;
  candidates: Candidates;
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

/**
 * Linear discriminants of the slices on the first `size` of some columns, for each size. A rule has, for each slice, an
 * intercept and then weights on the fit's standardised columns.
 */
function discriminantRules(
  sample: Sample,
  places: number[],
  correlation: Dense,
  sizes: number[],
): number[][][] {
  const { sliceTerms, shares, means, factors } = sample;
  const within = addScaled(correlation, -1, gram(sample.kernelFactor(places)));
  // The factor of a leading block is the leading block of the factor.
  const factor = cholesky(addToDiagonal(within, RIDGE));
  return sizes.map((size) => {
    const used = places.slice(0, size);
    const lower = submatrix(factor, range(used.length));
    return shares.map((share, h) => {
      const center = Float64Array.from(used, (j) => at(sliceTerms, j, h) / share);
      const solved = choleskySolve(lower, center);
      const weights = used.map((j, q) => solved[q] * factors[j]);
      const offset = sum(weights.map((weight, q) => weight * means[used[q]]));
      return [Math.log(share) - dot(solved, center) / 2 - offset, ...weights];
    });
  });
}

/** Trains on one half, and counts each candidate's errors on the other. `summed` are the columns that it ranks. */
async function halfErrors(
  { context, slicing, options, ranking, candidates }: SizeSearch,
  summed: number[],
  [training, { fold }]: Split,
): Promise<{ errors: number[]; converged: boolean }> {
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

/** The discriminant model's AIC, with 2 log p more for each column since it was picked from p. */
function informationCriterion({ context, slicing, ranking, leaders, candidates }: SizeSearch): number[] {
  context.notice(
    `No split into halves leaves ${counted(context.minGroupRows, 'row')} in each slice and level, ` +
      'so an information criterion chose the columns in place of cross-validation.',
  );
  return candidates.sizesIn(ranking).map((size) => {
    const { values, rank } = spectrumOn(leaders, size);
    const deviance = context.rows * sum(values.map((value) => Math.log(Math.max(1e-9, 1 - value))));
    return deviance + 2 * rank * slicing.freedom + 2 * size * Math.log(context.columns.length);
  });
}

/** The best of the candidates, and of equally good ones the smallest. */
export async function chooseSize(
  search: SizeSearch,
): Promise<{ size: number; converged: boolean; tuning: Tuning; splits: number }> {
  const { context, slicing, options, ranking, leaders, candidates } = search;
  context.stage('cross-validation');
  const summed = options.rerank ? context.columns : ranking.order.slice(0, leaders.correlation.rows);
  const splits = await drawSplits(context, slicing, summed, options.splits ?? SPLITS);
  let converged = true;
  const errors = await heldOutErrors(candidates.values, {
    folds: splits.flatMap((split) => [split, split.toReversed()]),
    // Ranking a half holds as much as ranking all rows, so those splits take turns.
    together: options.rerank ? 2 : undefined,
    async errors(halves) {
      const found = await halfErrors(search, summed, halves);
      converged &&= found.converged;
      return found.errors;
    },
  });
  const [criterion, scores] =
    splits.length > 0
      ? [
          'held-out share of rows in the wrong slice',
          errors.map((each) => sum(each) / (splits.length * context.rows)),
        ]
      : ['information criterion', informationCriterion(search)];
  const trials = candidates
    .sizesIn(ranking)
    .map((selected, c) => ({ value: candidates.values[c], score: scores[c], selected }));
  const best = leastScore(trials.toSorted((a, b) => a.selected - b.selected));
  const tuning = tuningOf(candidates.parameter, criterion, trials, best);
  return { size: best.selected, converged, tuning, splits: splits.length };
}
