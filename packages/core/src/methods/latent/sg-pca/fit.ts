import { InputError } from '../../../base/errors.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { Descent } from '../shared/factors/descent.js';
import { estimateOf, principalAxes } from '../shared/factors/estimate.js';
import type { Factors, Start } from '../shared/factors/problem.js';
import { columnRidges, ridgeAt } from '../shared/factors/ridge.js';
import {
  chooseRank,
  MAX_COMPONENTS,
  problemOf,
  RANK_STEPS,
  rankBound,
  scorePriceOf,
  spectrumFor,
} from '../shared/factors/setup.js';
import { spectralStart } from '../shared/factors/spectrum.js';
import { cellsOf } from '../shared/latent.js';
import { autoSparsity } from './budget.js';
import { capRule, screeningSteps } from './cap.js';
import type { SgPcaOptions } from './options.js';
import { bestOfRandomStarts, countSpectrum } from './starts.js';
import { inOneUnit, rescaled } from './units.js';

function check(context: FitContext, { pattern, sparsity, screening, standardize }: SgPcaOptions): void {
  const { dimension } = context;
  if (!standardize && cellsOf(context).family !== 'gaussian')
    throw new InputError(
      'bad-option',
      'standardize=false is for the gaussian family. Set that family, or leave it out.',
    );
  if (screening && pattern === 'element')
    throw new InputError('bad-option', 'Screening drops whole columns. Set pattern=group, or leave it out.');
  if (sparsity !== 'auto' && dimension !== 'auto' && sparsity < dimension)
    throw new InputError('bad-option', `${dimension} components need a sparsity of at least ${dimension}.`);
}

export async function fit(context: FitContext, options: SgPcaOptions): Promise<Estimate> {
  check(context, options);
  const { dimension, rows, columns } = context;
  const { pattern, sparsity, ridge, accelerated, start } = options;
  const { family } = cellsOf(context);
  // Steps for counts are too short to swap a column in, so the first selection would be the last.
  const screening = options.screening ?? (family === 'poisson' && pattern === 'group');
  const standardized = problemOf(context, 'logit');
  const spectrum = await spectrumFor(context, standardized, MAX_COMPONENTS);
  const problem = options.standardize ? standardized : inOneUnit(standardized);
  const countAt = (rank: number): number =>
    sparsity === 'auto'
      ? autoSparsity(spectrum, rank, rows, pattern)
      : Math.min(sparsity, columns.length * (pattern === 'group' ? 1 : rank));

  const opening =
    family === 'poisson' && start === 'pca' ? await countSpectrum(context, problem, spectrum) : spectrum;
  const maxIterations = options.maxIterations ?? (ridge === 0 ? 100 : 500);
  const solve = async (rank: number, most: number, shrinkage: number): Promise<Factors> => {
    const count = countAt(rank);
    const rule = capRule({ pattern, count, ridges: columnRidges(problem, shrinkage), screening });
    const limit = most + (screening ? screeningSteps(columns.length, count) : 0);
    const begin = (from: Start): Descent =>
      new Descent(problem, rule, rescaled(from, standardized, problem), accelerated);
    if (start === 'random') return bestOfRandomStarts(context, standardized, rank, begin, limit);
    return (await begin(spectralStart(opening, rank)).run(limit)).finish();
  };

  const most =
    dimension === 'auto'
      ? Math.min(rankBound(context, spectrum), sparsity === 'auto' ? Infinity : sparsity)
      : dimension;
  // Gaussian columns have no curved link, so their principal components are the model's.
  const search =
    dimension === 'auto' && most > 1 && family !== 'gaussian'
      ? await chooseRank(context, most, scorePriceOf(problem), (rank) =>
          solve(rank, Math.min(RANK_STEPS, maxIterations), ridgeAt('auto', problem, spectrum, most)),
        )
      : undefined;
  context.stage('loadings');
  const rank = search?.fit.loadings.rows ?? most;
  const shrinkage = ridgeAt(ridge, problem, spectrum, rank);
  const found = await solve(rank, maxIterations, shrinkage);
  if (sparsity !== 'auto' && countAt(rank) < sparsity)
    context.notice(
      `The sparsity of ${sparsity} leaves nothing out, as there is room for only ${countAt(rank)}.`,
    );
  const diagnostics = { sparsity: countAt(rank), ridge: shrinkage, ranks: search?.ranks };
  const estimate = estimateOf(
    context,
    problem,
    pattern === 'group' ? principalAxes(found) : found,
    'logit',
    diagnostics,
  );
  const unit = options.standardize ? 1 : problem.cells.scales[0];
  return { ...estimate, eigenvalues: Array.from(estimate.eigenvalues, (value) => value * unit ** 2) };
}
