import { counted } from '../../../base/errors.js';
import { pickColumns, spreadOver } from '../../../math/linalg/columns.js';
import { rowRange, transpose, type Dense } from '../../../math/linalg/dense.js';
import { gram } from '../../../math/linalg/products.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { slopeEigen } from '../../../toolkit/selectors/ladle.js';
import { checkDimension, pooledSlices, type PooledSlicing } from '../../../toolkit/slicing.js';
import { drawSplits } from '../../../toolkit/splits.js';
import type { Tuning } from '../../../toolkit/tune.js';
import { whiten } from '../../../toolkit/whitening.js';
import { machineLadle } from '../shared/dimension.js';
import {
  covarianceFactor,
  machineEigen,
  unitScores,
  withKernel,
  type MachineDiagnostics,
} from '../shared/fit-machine.js';
import { cutTasks, pairTasks, slopesOf, type MachineProblem, type Task } from '../shared/problem.js';
import { solveTasks, type Solution } from '../shared/solve.js';
import { crossValidatedBic, SPLITS } from './cvbic.js';
import type { PplrOptions } from './options.js';
import { largestSlopes } from './penalized.js';
import { holdOut, supportOf, type Holdout, type Sample } from './sample.js';
import { fixedPenalty, tunePenalty } from './tuning.js';

/** Pairs grow as the square of the classes, so more than these are cut in their order. */
const MAX_PAIRED_CLASSES = 10;

type WhiteProblem = MachineProblem & { slicing: PooledSlicing; features: { map: Dense } };

export interface PplrDiagnostics extends MachineDiagnostics {
  iterations: number;
  sliceCounts: number[];
  /** With selector=cvbic. */
  bicConstant?: number;
  /** With a penalty. A column's importance is its largest slope. */
  rho?: number;
  importance?: { column: string; score: number }[];
  tuning?: Tuning;
}

interface Choice {
  dimension: number;
  converged: boolean;
  splits?: Holdout[];
  diagnostics?: Pick<PplrDiagnostics, 'ladle' | 'bicConstant'>;
}

function checkOptions({ dimension }: FitContext, options: PplrOptions): void {
  const { rho, tune, folds, refit, selector, resampling, kernel } = options;
  if (kernel !== 'linear' && ((rho !== 'auto' && rho > 0) || (tune ?? folds ?? refit) !== undefined))
    refuseOption(
      'A kernel mixes the columns, so no penalty can select them. Leave out "rho", "tune", "folds" and "refit", or set kernel=linear.',
    );
  if (rho !== 'auto' && (tune ?? folds) !== undefined)
    refuseOption('The options "tune" and "folds" choose rho. Leave them out, or set rho=auto.');
  if (rho === 0 && refit !== undefined)
    refuseOption('With rho=0 there is nothing to refit. Leave out "refit".');
  if (tune === 'bic' && folds !== undefined) refuseOption('tune=bic uses no folds. Leave out "folds".');
  if (selector === 'cvbic' && dimension === 'auto' && folds !== undefined)
    refuseOption('With selector=cvbic its splits also choose rho. Leave out "folds".');
  if (selector === 'cvbic' && resampling !== 'normal')
    refuseOption('The option "resampling" needs selector=ladle.');
}

function tasksOf(context: FitContext, slicing: PooledSlicing, cost: number): Task[] {
  const classes = context.response?.type === 'classes';
  if (classes && slicing.counts.length <= MAX_PAIRED_CLASSES) return pairTasks(slicing, 'logistic', cost);
  if (classes)
    context.notice(`More than ${MAX_PAIRED_CLASSES} classes are cut in their order, not compared in pairs.`);
  return cutTasks(slicing, 'logistic', cost);
}

/** K comes from the unpenalised fit, since a penalty that is free to choose it keeps only the strongest direction. */
async function chooseDimension(
  context: FitContext,
  { problem, all }: { problem: WhiteProblem; all: Sample },
  solution: Solution,
  options: PplrOptions,
): Promise<Choice> {
  if (context.dimension !== 'auto') return { dimension: context.dimension, converged: true };
  context.stage('dimension');
  const { slicing, features } = problem;
  const { values } = machineEigen(solution.slopes, features.map, 0);
  const most = Math.min(slicing.maxDimension, values.length);
  if (options.selector === 'cvbic') {
    const drawn = await drawSplits(context, slicing, context.columns, SPLITS);
    const splits = await Promise.all(drawn.map(([half]) => holdOut(context, all, half)));
    if (splits.length > 0) {
      const { constant, ...choice } = await crossValidatedBic(context, splits, { values, most }, options);
      return { ...choice, splits, diagnostics: { bicConstant: constant } };
    }
    context.notice(
      `Halves would set fewer than ${counted(context.minGroupRows, 'row')} of a slice or level apart, so the ladle chose K.`,
    );
  }
  const { dimension, scores } = await machineLadle(context, problem, solution, options);
  return { dimension: Math.min(dimension, most), converged: true, diagnostics: { ladle: scores } };
}

async function fitLinear(
  context: FitContext,
  slicing: PooledSlicing,
  options: PplrOptions,
): Promise<Estimate<PplrDiagnostics>> {
  const { columns, names } = context;
  const tasks = tasksOf(context, slicing, options.cost);
  const map = await whiten(context);
  const problem = { slicing, tasks, features: { columns, map } };
  const all: Sample = {
    problem: { ...problem, features: { columns } },
    share: 1,
    means: new Float64Array(columns.length),
    covariance: gram(transpose(covarianceFactor(map))),
  };
  context.stage('solving');
  const solution = await solveTasks(context, problem, options);
  const choice = await chooseDimension(context, { problem, all }, solution, options);
  const { dimension } = choice;
  const unpenalized = machineEigen(solution.slopes, map, dimension);
  const converged = solution.converged && choice.converged;
  const diagnostics = { iterations: solution.iterations, ...choice.diagnostics, sliceCounts: slicing.counts };
  if (options.rho === 0 || dimension === 0)
    return { ...unitScores(unpenalized, map), converged, diagnostics };

  context.stage('selecting');
  const { fit, rho, tuning, ...selection } = await (options.rho === 'auto'
    ? tunePenalty(context, all, choice, options)
    : fixedPenalty(context, all, { rho: options.rho, dimension }, options));
  const [support, sizes] = [supportOf(fit), largestSlopes(fit)];
  const { values, vectors } = slopeEigen(pickColumns(slopesOf(fit), support));
  const directions = spreadOver(rowRange(vectors, 0, dimension), support, columns.length);
  const importance = support
    .map((j) => ({ column: names[j], score: sizes[j] }))
    .sort((a, b) => b.score - a.score);
  return {
    ...unitScores({ values, vectors: directions }, map),
    converged: converged && selection.converged,
    diagnostics: { rho, ...diagnostics, iterations: fit.iterations, importance, ...(tuning && { tuning }) },
  };
}

export async function fit(context: FitContext, options: PplrOptions): Promise<Estimate<PplrDiagnostics>> {
  checkOptions(context, options);
  const slicing = await pooledSlices(context, options);
  checkDimension(context, slicing);
  const rho = options.kernel === 'linear' ? options.rho : 0;
  if (rho !== options.rho) context.notice('A kernel mixes the columns, so no penalty was applied.');
  return withKernel(context, options, (inner) => fitLinear(inner, slicing, { ...options, rho }));
}
