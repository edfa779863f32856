import type { Dense } from '../../../math/linalg/dense.js';
import type { Eigen } from '../../../math/linalg/eigen.js';
import { congruence, gram } from '../../../math/linalg/products.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { chooseDimension, type Choice, type Pilot } from '../shared/dimension.js';
import { columnInputs, independentScores, type Inputs } from '../shared/inputs.js';
import { checkSharedOptions, startJob, type Job } from '../shared/job.js';
import {
  denseReduction,
  emptyReduction,
  estimateOf,
  principalAxes,
  refusePenalty,
  type FourierDiagnostics,
  type Reduction,
} from '../shared/reduce.js';
import {
  isWide,
  pilotDimension,
  rankColumns,
  screen,
  screenedDimension,
  screenSize,
  type Ranking,
} from '../shared/screening.js';
import { fourierKernel, type Recipe } from '../shared/transform.js';
import { leastDiscrepancy, sparseSolver, weightedKernel, weightOf, type Solver } from './discrepancy.js';
import type { DiscrepancyOptions } from './options.js';
import { foldKernels, safeFolds, tunePenalty, type Training } from './tuning.js';

const TOLERANCE = 1e-5;

function isSparse(context: FitContext, { penalty, rho, tune, folds }: DiscrepancyOptions): boolean {
  const tuned = tune !== undefined || folds !== undefined;
  if (penalty === 'none' && (tuned || rho !== 'auto'))
    refuseOption('With penalty=none there is no "rho", "tune" or "folds". Leave them out.');
  if (tuned && rho !== 'auto') refuseOption('A given "rho" is not tuned. Leave out "tune" and "folds".');
  if (tune === 'bic' && folds !== undefined) refuseOption('The option "folds" needs tune=cv.');
  return penalty === 'auto' ? isWide(context) || tuned || rho !== 'auto' : penalty !== 'none';
}

/**
 * K, where it is not chosen among the fit's own directions. Frequencies this low see curvature faintly, and a dense fit
 * to a wide table is mostly noise. If K is 0, the many sums of the fit are then never asked for.
 */
async function earlyDimension(
  job: Job,
  options: DiscrepancyOptions,
  ranking: Ranking | undefined,
  size: number,
): Promise<Choice | undefined> {
  if (job.dimension !== 'auto') return { dimension: job.dimension };
  if (ranking) return screenedDimension(job, ranking, options, size);
  return options.selector === 'gain' ? pilotDimension(job, job.columns, options) : undefined;
}

/** A direction that these frequencies miss would come out as noise, so the fit's own must bear out an early K. */
async function confirmed(
  job: Job,
  early: Choice,
  pilot: (() => Pilot) | undefined,
  options: DiscrepancyOptions,
): Promise<Choice> {
  if (!pilot || job.dimension !== 'auto' || early.dimension < 2) return early;
  const own = await chooseDimension(job, pilot(), options, 1);
  if (own.dimension >= early.dimension) return early;
  job.notice(
    `These low frequencies show ${own.dimension} of ${early.dimension} directions. The method fourier sees curved ones better.`,
  );
  return { ...own, evidence: { ...early.evidence, ...own.evidence } };
}

async function sparseReduction(
  job: Job,
  inputs: Inputs,
  { kernel, trainings }: { kernel: Dense; trainings?: Training[] },
  dimension: number,
  { estimator, rho: asked, maxIterations }: DiscrepancyOptions,
): Promise<Reduction> {
  const weight = weightOf(inputs, estimator);
  const solverOf = (each: Dense): Solver =>
    sparseSolver(weightedKernel(each, inputs, weight), weight, dimension);
  const solve = solverOf(kernel);
  const held = trainings?.map((each) => ({ fold: each.fold, solve: solverOf(each.kernel) }));
  const tuning = asked === 'auto' ? await tunePenalty(job, inputs, solve, held) : undefined;
  const rho = asked === 'auto' ? tuning?.chosen : asked;
  const found = rho === undefined ? undefined : solve(rho, { tolerance: TOLERANCE, most: maxIterations });
  if (!found) refusePenalty(dimension);
  const { loadings, iterations, converged } = found;
  // The objective does not change as B turns, so it is turned to its principal axes.
  const axes = principalAxes(weight.matrix ? congruence(loadings, weight.matrix) : gram(loadings), loadings);
  return {
    columns: inputs.columns,
    directions: independentScores(axes.vectors, inputs),
    eigenvalues: axes.values,
    converged,
    diagnostics: { rho, iterations, tuning },
  };
}

export async function fit(
  context: FitContext,
  options: DiscrepancyOptions,
): Promise<Estimate<FourierDiagnostics>> {
  const { wide, sparsity } = options;
  const screened = wide === 'auto' ? isWide(context) || sparsity !== undefined : wide === 'screen';
  checkSharedOptions(context, options, screened);
  const sparse = isSparse(context, options);
  const job = await startJob(context);
  const size = screened ? (sparsity ?? Math.min(screenSize(job), job.columns.length)) : job.columns.length;
  const narrow = size <= screenSize(job) || !isWide(job);
  const { estimator, rho, whiten = narrow } = options;
  // A screen has seen the held-out rows, so folds would favour the columns that it kept by chance.
  const tune = options.tune ?? (size < job.columns.length && options.folds === undefined ? 'bic' : 'cv');
  const ranked = screened || (isWide(job) && job.dimension === 'auto');
  const ranking = ranked ? await rankColumns(job, 'regression') : undefined;
  const known = await earlyDimension(job, options, ranking, size);
  if (known?.dimension === 0) return estimateOf(job, emptyReduction(), known.evidence, ranking?.scores);

  const columns = ranking ? await screen(job, ranking, size) : job.columns;
  const inputs = await columnInputs(job, columns, whiten);
  const recipe: Recipe = { ...options, estimator: 'discrepancy' };
  const folds =
    sparse && rho === 'auto' && tune === 'cv' ? await safeFolds(job, columns, options.folds ?? 5) : undefined;
  const sums = folds
    ? await foldKernels(job, inputs, recipe, folds)
    : { kernel: await fourierKernel(job, inputs, recipe) };
  const { kernel } = sums;
  let eigen: Eigen | undefined;
  const closedForm = (): Eigen => (eigen ??= leastDiscrepancy(kernel, inputs, estimator));
  const pilot = (): Pilot => ({ inputs, recipe, kernel, eigen: closedForm() });
  const { dimension, evidence } = known
    ? await confirmed(job, known, narrow ? pilot : undefined, options)
    : await chooseDimension(job, pilot(), options);
  const found =
    sparse && dimension > 0
      ? await sparseReduction(job, inputs, sums, dimension, options)
      : denseReduction(closedForm(), inputs, dimension);
  return estimateOf(job, found, evidence, ranking?.scores);
}
