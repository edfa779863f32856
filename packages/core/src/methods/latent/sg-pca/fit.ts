import { sum } from '../../../math/linalg/vector.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { Descent } from '../shared/factors/descent.js';
import { estimateOf, principalAxes, type FactorDiagnostics } from '../shared/factors/estimate.js';
import type { FactorProblem, Factors, Start } from '../shared/factors/problem.js';
import { columnRidges, ridgeAt } from '../shared/factors/ridge.js';
import {
  chooseRank,
  MAX_COMPONENTS,
  problemOf,
  RANK_STEPS,
  rankBound,
  scorePriceOf,
  spectrumFor,
  type RankChoice,
} from '../shared/factors/setup.js';
import { spectralStart } from '../shared/factors/spectrum.js';
import { cellsOf } from '../shared/latent.js';
import { autoSparsity, capRule, screeningSteps } from './cap.js';
import type { SgPcaOptions } from './options.js';
import { bestOfRandomStarts, countSpectrum, rescaled } from './starts.js';

export interface SgPcaDiagnostics extends FactorDiagnostics {
  sparsity: number;
  ridge: number;
  ranks?: RankChoice['ranks'];
}

function check(context: FitContext, { pattern, sparsity, screening, standardize }: SgPcaOptions): void {
  const { dimension } = context;
  if (!standardize && cellsOf(context).family !== 'gaussian')
    refuseOption('standardize=false is for the gaussian family. Set that family, or leave it out.');
  if (screening && pattern === 'element')
    refuseOption('Screening drops whole columns. Set pattern=group, or leave it out.');
  if (sparsity !== 'auto' && dimension !== 'auto' && sparsity < dimension)
    refuseOption(`${dimension} components need a sparsity of at least ${dimension}.`);
}

/** Gaussian columns divided by one scale, which keeps their relative units and the sums in range. */
function inOneUnit(problem: FactorProblem): FactorProblem {
  const { scales } = problem.cells;
  const unit = Math.sqrt(sum(scales.map((scale) => scale ** 2)) / scales.length);
  return { ...problem, cells: { ...problem.cells, scales: scales.map(() => unit) } };
}

export async function fit(context: FitContext, options: SgPcaOptions): Promise<Estimate<SgPcaDiagnostics>> {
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
    diagnostics,
  );
  const unit = options.standardize ? 1 : problem.cells.scales[0];
  return { ...estimate, eigenvalues: Array.from(estimate.eigenvalues, (value) => value * unit ** 2) };
}
