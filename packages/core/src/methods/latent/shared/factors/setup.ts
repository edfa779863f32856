import { range } from '../../../../base/lists.js';
import { Random } from '../../../../base/random.js';
import { usedColumns } from '../../../../math/linalg/columns.js';
import { countNonzero } from '../../../../math/linalg/vector.js';
import type { LinkName } from '../../../../math/special/cell-losses.js';
import { checkRank } from '../../../../toolkit/covariance.js';
import type { FitContext } from '../../../../toolkit/method.js';
import { cellsOf, noticeWideTable } from '../latent.js';
import { nullModel } from './null-model.js';
import { liveComponents, type Factors, type Problem } from './problem.js';
import { countAboveNoise, leadingSpectrum, type Spectrum } from './spectrum.js';

/** The most components that `dimension: auto` considers. */
export const MAX_COMPONENTS = 10;
const RANKS_AT_ONCE = 4;

export function problemOf(context: FitContext, link: LinkName): Problem {
  const { federation, columns, means, scales, rows } = context;
  const { families, observed } = cellsOf(context);
  const laws = families.map((family) => (family === 'bernoulli' ? link : family));
  noticeWideTable(context);
  let fits = 0;
  return {
    federation,
    cells: { columns, laws, means, scales, total: rows },
    observed: observed.map((count) => count / rows),
    mixed: laws.includes('gaussian') && laws.some((law) => law !== 'gaussian'),
    nextFit: () => fits++,
  };
}

/** Enough components for the given dimension, or `most` of them. */
export async function spectrumFor(context: FitContext, problem: Problem, most: number): Promise<Spectrum> {
  const { dimension, seed } = context;
  context.stage('principal components');
  const count = dimension === 'auto' ? most : dimension;
  const spectrum = await leadingSpectrum(problem, count, Random.seeded(seed, 'spectrum'));
  checkRank(dimension, spectrum.values.length);
  return spectrum;
}

/** The components that independent columns would not give, and at least one. */
export function rankBound(context: FitContext, spectrum: Spectrum): number {
  const count = countAboveNoise(spectrum, context.rows, context.columns.length);
  if (count === 0)
    context.notice(
      'No component stands out from what independent columns would give. The first is reported.',
    );
  return Math.max(1, count);
}

/** Twice the negative log-likelihood, log n for each intercept and loading, and `scorePrice` for each score. */
export function criterion({ loss, loadings }: Factors, rows: number, scorePrice: number): number {
  const parameters = loadings.cols + countNonzero(loadings.data);
  return rows * (2 * loss + scorePrice * liveComponents(loadings).length) + Math.log(rows) * parameters;
}

/** Fitting one column of noise gains about 1 a row. A mixed table's Gaussian column gains more, as its variance falls. */
const SCORE_PRICE = { plain: 1.2, mixed: 2 };

/**
 * What a row's score costs under `dimension: auto`. A curved link spreads one component over several principal ones,
 * and each of those gains no more than any component can by fitting one column. That is less where all are binary and rare.
 */
export function scorePriceOf(problem: Problem): number {
  if (problem.mixed) return SCORE_PRICE.mixed;
  if (problem.cells.laws.includes('poisson')) return SCORE_PRICE.plain;
  const bits = nullModel(problem).columns.reduce((most, { loss }) => Math.max(most, loss), 0) / Math.LN2;
  return Math.min(SCORE_PRICE.plain, 2 * bits);
}

/** A needless component converges slowly, and shows long before that it gains little. */
export const RANK_STEPS = 60;

export interface RankChoice {
  fit: Factors;
  ranks: { dimension: number; score: number; selected: number }[];
}

/** Fits ranks from 1, a few at once, until the criterion has passed its least. */
export async function chooseRank(
  context: FitContext,
  most: number,
  scorePrice: number,
  fitRank: (rank: number) => Promise<Factors>,
): Promise<RankChoice> {
  context.stage('dimension');
  const fits: Factors[] = [];
  const score = (fit: Factors): number => criterion(fit, context.rows, scorePrice);
  let best: Factors;
  do {
    const ranks = range(Math.min(RANKS_AT_ONCE, most - fits.length)).map((i) => fits.length + i + 1);
    fits.push(...(await Promise.all(ranks.map(fitRank))));
    best = fits.reduce((least, fit) => (score(fit) < score(least) ? fit : least));
  } while (best === fits.at(-1) && fits.length < most);
  return {
    fit: best,
    ranks: fits.map((fit, i) => ({
      dimension: i + 1,
      score: score(fit),
      selected: usedColumns(fit.loadings).length,
    })),
  };
}
