import { clamp } from '../../../math/linalg/vector.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import type { Tuning } from '../../../toolkit/tune.js';
import { Descent } from '../shared/factors/descent.js';
import { estimateOf, principalAxes, type FactorDiagnostics } from '../shared/factors/estimate.js';
import { liveComponents, type FactorProblem, type Factors } from '../shared/factors/problem.js';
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
import { spectralStart, type Spectrum } from '../shared/factors/spectrum.js';
import { choosePenalty, lassoRule, rankPenalty } from './lasso.js';
import type { SparseLogisticPcaOptions } from './options.js';
import { tightFit } from './tight.js';

/** The paper's search starts from this many components. */
const LARGE_RANK = 30;

export interface SparseLogisticPcaDiagnostics extends FactorDiagnostics {
  rho: number;
  ridge: number;
  tuning?: Tuning;
  ranks?: RankChoice['ranks'];
}

type Solver = (rank: number, rho: number, ridge: number, most?: number) => Promise<Factors>;

function check(
  { dimension }: FitContext,
  { bound, link, gaussian, selector, rho, tune }: SparseLogisticPcaOptions,
): void {
  if (bound === 'tight' && (link !== 'logit' || gaussian))
    refuseOption('The tight bound is for binary columns with the logit link. Set bound=uniform.');
  if (tune === 'bic' && rho !== 'auto') refuseOption('tune=bic chooses rho. Leave out one of the two.');
  if (selector === 'bic' && dimension !== 'auto')
    refuseOption('selector=bic chooses the dimension. Leave out one of the two.');
}

function solverOf(problem: FactorProblem, spectrum: Spectrum, options: SparseLogisticPcaOptions): Solver {
  return async (rank, rho, ridge, most = Infinity) => {
    const [weight, start] = [rho * Math.sqrt(problem.cells.total), spectralStart(spectrum, rank)];
    const [ridges, penalized] = [columnRidges(problem, ridge), rho > 0 || ridge > 0];
    const limit = Math.min(most, options.maxIterations ?? (penalized ? 500 : 100));
    if (options.bound === 'tight') return tightFit(problem, weight, ridges, start, limit);
    // Without a penalty there is often no minimum, and momentum would only overfit sooner.
    return (await new Descent(problem, lassoRule(weight, ridges), start, penalized).run(limit)).finish();
  };
}

/** The comparison of ranks, unless only one is possible. */
async function searchRanks(
  context: FitContext,
  problem: FactorProblem,
  spectrum: Spectrum,
  solve: Solver,
  { rho, ridge, selector, tune }: SparseLogisticPcaOptions,
): Promise<RankChoice | undefined> {
  const standing = rankBound(context, spectrum);
  const most = selector === 'bic' ? spectrum.values.length : standing;
  if (most === 1) return undefined;
  // One ridge for all, so that their losses compare.
  const shrinkage = ridgeAt(selector === 'bic' ? ridge : 'auto', problem, spectrum, standing);
  let penalty = rho === 'auto' ? rankPenalty(problem) : rho;
  if (selector === 'bic' && rho === 'auto') {
    context.stage('penalty at a large dimension');
    const depth = { deep: tune === 'bic', fine: false, keepRank: false };
    penalty = (await choosePenalty(problem, (each) => solve(most, each, shrinkage, RANK_STEPS), depth)).rho;
  }
  const price = selector === 'bic' ? Math.log(context.rows) : scorePriceOf(problem);
  return chooseRank(context, most, price, (rank) => solve(rank, penalty, shrinkage, RANK_STEPS));
}

export async function fit(
  context: FitContext,
  options: SparseLogisticPcaOptions,
): Promise<Estimate<SparseLogisticPcaDiagnostics>> {
  check(context, options);
  const { dimension, rows, columns } = context;
  const { rho, link, selector, tune } = options;
  const problem = problemOf(context, link);
  const large = clamp(Math.floor(Math.min(columns.length / 2, rows / 3)), 1, LARGE_RANK);
  const spectrum = await spectrumFor(context, problem, selector === 'bic' ? large : MAX_COMPONENTS);
  const solve = solverOf(problem, spectrum, options);
  const search =
    dimension === 'auto' ? await searchRanks(context, problem, spectrum, solve, options) : undefined;
  const rank =
    dimension === 'auto' ? Math.max(1, search ? liveComponents(search.fit.loadings).length : 1) : dimension;

  context.stage('loadings');
  const ridge = ridgeAt(options.ridge, problem, spectrum, rank);
  const depth = { deep: tune === 'bic', fine: selector === 'bic', keepRank: true };
  const { fit: found, ...penalty } =
    rho === 'auto'
      ? await choosePenalty(problem, (each) => solve(rank, each, ridge), depth)
      : { fit: await solve(rank, rho, ridge), rho };
  if (liveComponents(found.loadings).length === 0)
    refuseOption('The penalty leaves no loading. Set a smaller rho.');
  const diagnostics = { ...penalty, ridge, ranks: search?.ranks };
  return estimateOf(context, problem, rho === 0 ? principalAxes(found) : found, diagnostics);
}
