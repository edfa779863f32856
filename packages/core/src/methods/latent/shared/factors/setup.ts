import { range } from '../../../../base/lists.js';
import { Random } from '../../../../base/random.js';
import { usedColumns } from '../../../../math/linalg/columns.js';
import { countNonzero } from '../../../../math/linalg/vector.js';
import type { LinkName } from '../../../../math/special/cell-losses.js';
import { checkRank } from '../../../../toolkit/covariance.js';
import type { FitContext } from '../../../../toolkit/method.js';
import { clearComponents, countAbove, noiseEdge } from '../../../../toolkit/selectors/criteria.js';
import { leastScore } from '../../../../toolkit/tune.js';
import { cellsOf, noticeWideTable } from '../latent.js';
import { nullModel } from './null-model.js';
import { liveComponents, type FactorProblem, type Factors } from './problem.js';
import { leadingSpectrum, type Spectrum } from './spectrum.js';

/** The most components that `dimension: auto` considers. */
export const MAX_COMPONENTS = 10;
const RANKS_AT_ONCE = 4;
/** Of the Tracy-Widom spread. Noise passes them in about 1% of samples. */
const NOISE_UNITS = 2;

export function problemOf(context: FitContext, link: LinkName): FactorProblem {
  const { federation, columns, means, scales, rows } = context;
  const { families, observed: counts } = cellsOf(context);
  const laws = families.map((family) => (family === 'bernoulli' ? link : family));
  noticeWideTable(context);
  const cells = { columns, laws, means, scales, total: rows };
  const observed = counts.map((count) => count / rows);
  let fits = 0;
  return {
    federation,
    cells,
    observed,
    link,
    nullModel: nullModel(cells, observed),
    mixed: laws.includes('gaussian') && laws.some((law) => law !== 'gaussian'),
    nextFit: () => fits++,
  };
}

/** Enough components for the given dimension, or `most` of them. */
export async function spectrumFor(
  context: FitContext,
  problem: FactorProblem,
  most: number,
): Promise<Spectrum> {
  const { dimension, seed } = context;
  context.stage('principal components');
  const count = dimension === 'auto' ? most : dimension;
  const spectrum = await leadingSpectrum(problem, count, Random.seeded(seed, 'spectrum'));
  checkRank(dimension, spectrum.values.length);
  return spectrum;
}

/** The components that independent columns would not give, and at least one. */
export function rankBound(context: FitContext, spectrum: Spectrum): number {
  const edge = noiseEdge(context.rows, context.columns.length, NOISE_UNITS);
  return clearComponents(context, countAbove(spectrum.values, edge));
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
export function scorePriceOf(problem: FactorProblem): number {
  if (problem.mixed) return SCORE_PRICE.mixed;
  if (problem.cells.laws.includes('poisson')) return SCORE_PRICE.plain;
  const bits = problem.nullModel.columns.reduce((most, { loss }) => Math.max(most, loss), 0) / Math.LN2;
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
  const ranks: RankChoice['ranks'] = [];
  for (;;) {
    const batch = range(Math.min(RANKS_AT_ONCE, most - fits.length)).map((i) => fitRank(fits.length + i + 1));
    for (const fit of await Promise.all(batch)) {
      fits.push(fit);
      const score = criterion(fit, context.rows, scorePrice);
      ranks.push({ dimension: fits.length, score, selected: usedColumns(fit.loadings).length });
    }
    const { dimension } = leastScore(ranks);
    if (dimension < fits.length || fits.length >= most) return { fit: fits[dimension - 1], ranks };
  }
}
