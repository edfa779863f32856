import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import {
  at,
  row,
  rowRange,
  scaleRows,
  submatrix,
  tabulate,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { gram } from '../../../math/linalg/products.js';
import { absoluteMax, dot } from '../../../math/linalg/vector.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { slopeEigen } from '../../../toolkit/selectors/ladle.js';
import { checkDimension, pooledSlices, type PooledSlicing } from '../../../toolkit/slicing.js';
import { drawSplits } from '../../../toolkit/splits.js';
import { whiten } from '../../../toolkit/whitening.js';
import { machineLadle } from '../shared/dimension.js';
import { machineEigen, unitScores } from '../shared/fit-machine.js';
import { withKernel } from '../shared/kernel-form.js';
import { cutTasks, pairTasks, type Problem, type Task } from '../shared/problem.js';
import { solveTasks, type Solution } from '../shared/solve.js';
import { checkOptions } from './conflicts.js';
import { crossValidatedBic, SPLITS } from './cvbic.js';
import type { PplrOptions } from './options.js';
import { holdOut, slopesOf, supportOf, type Holdout, type Sample } from './sample.js';
import { fixedPenalty, tunePenalty, type Selection } from './tuning.js';

/** Pairs grow as the square of the classes, so more than these are cut in their order. */
const MAX_PAIRED_CLASSES = 10;

type WhiteProblem = Problem & { slicing: PooledSlicing; features: { map: Dense } };

interface Choice {
  dimension: number;
  converged: boolean;
  splits?: Holdout[];
  diagnostics?: Record<string, unknown>;
}

function tasksOf(context: FitContext, slicing: PooledSlicing, cost: number): Task[] {
  const classes = context.response?.type === 'classes';
  if (classes && slicing.counts.length <= MAX_PAIRED_CLASSES) return pairTasks(slicing, 'logistic', cost);
  if (classes)
    context.notice(`More than ${MAX_PAIRED_CLASSES} classes are cut in their order, not compared in pairs.`);
  return cutTasks(slicing, 'logistic', cost);
}

/** All rows. The rows of the whitener are the covariance's eigenvectors over the roots of their eigenvalues. */
function wholeSample({ features: { columns, map }, ...rest }: WhiteProblem): Sample {
  const variances = range(map.rows).map((i) => 1 / dot(row(map, i), row(map, i)));
  return {
    problem: { ...rest, features: { columns } },
    share: 1,
    means: new Float64Array(columns.length),
    covariance: gram(transpose(scaleRows(map, variances))),
  };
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

function sparseEstimate(
  context: FitContext,
  whitening: Dense,
  dimension: number,
  { fit, ...selection }: Selection,
): Estimate {
  const support = supportOf(fit);
  const slopes = submatrix(slopesOf(fit), range(fit.points.length), support);
  const { values, vectors } = slopeEigen(slopes);
  const places = context.columns.map((j) => support.indexOf(j));
  const directions = tabulate(dimension, places.length, (k, j) =>
    places[j] < 0 ? 0 : at(vectors, k, places[j]),
  );
  const byColumn = transpose(slopes);
  const importance = support
    .map((j, place) => ({ column: context.names[j], score: absoluteMax(row(byColumn, place)) }))
    .sort((a, b) => b.score - a.score);
  const { converged, rho, tuning } = selection;
  return {
    directions: unitScores(directions, whitening),
    eigenvalues: values,
    converged,
    diagnostics: { rho, iterations: fit.iterations, importance, ...(tuning && { tuning }) },
  };
}

async function fitLinear(
  context: FitContext,
  slicing: PooledSlicing,
  options: PplrOptions,
): Promise<Estimate> {
  const tasks = tasksOf(context, slicing, options.cost);
  const map = await whiten(context);
  const problem = { slicing, tasks, features: { columns: context.columns, map } };
  const all = wholeSample(problem);
  context.stage('solving');
  const solution = await solveTasks(context, problem, options);
  const choice = await chooseDimension(context, { problem, all }, solution, options);
  const { values, vectors } = machineEigen(solution.slopes, map, choice.dimension);
  const converged = solution.converged && choice.converged;
  const diagnostics = { ...choice.diagnostics, sliceCounts: slicing.counts };
  const { rho } = options;
  if (rho === 0 || choice.dimension === 0) {
    return {
      directions: unitScores(rowRange(vectors, 0, choice.dimension), map),
      eigenvalues: values,
      converged,
      diagnostics: { iterations: solution.iterations, ...diagnostics },
    };
  }
  context.stage('selecting');
  const selection = await (rho === 'auto'
    ? tunePenalty(context, all, choice, options)
    : fixedPenalty(context, all, { rho, dimension: choice.dimension }, options));
  const sparse = sparseEstimate(context, map, choice.dimension, selection);
  return {
    ...sparse,
    converged: converged && sparse.converged,
    diagnostics: { ...sparse.diagnostics, ...diagnostics },
  };
}

export async function fit(context: FitContext, options: PplrOptions): Promise<Estimate> {
  checkOptions(context, options);
  const slicing = await pooledSlices(context, options);
  checkDimension(context, slicing);
  const rho = options.kernel === 'linear' ? options.rho : 0;
  if (rho !== options.rho) context.notice('A kernel mixes the columns, so no penalty was applied.');
  return withKernel(context, options, (inner) => fitLinear(inner, slicing, { ...options, rho }));
}
