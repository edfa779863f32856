import { counted, InputError } from '../../../base/errors.js';
import { lbfgs, type Smooth } from '../../../math/solvers/lbfgs.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { finish, type RegressionDiagnostics } from '../shared/conditional/finish.js';
import {
  correlationsOf,
  leastSquares,
  MAX_DENSE_COLUMNS,
  summedLikelihood,
} from '../shared/conditional/likelihood.js';
import type { PenalizedOptions } from '../shared/conditional/options.js';
import { followPath, isTall, mostTrusted, usualDepth, type Path } from '../shared/conditional/path.js';
import type { NewtonFit } from '../shared/conditional/penalized-newton.js';
import {
  adaptiveWeights,
  checkTask,
  conditionFit,
  penaltyOn,
  poseProblem,
  solve,
  SPARE_ROWS,
  type Pilot,
  type RegressionProblem,
} from '../shared/conditional/problem.js';

const PENALTIES = 40;
/** A good pilot spreads the adaptive weights widely, and the path with them. */
const ADAPTIVE_DEPTH = 1e-3;
const [TALL_RIDGE, WIDE_RIDGE] = [1e-3, 0.1];
/** The pilot of a wide table takes a round a step, and a rough one gives good enough weights. */
const WIDE_TOLERANCE = 1e-4;

function checkOptions({ rows, columns }: FitContext, { rho, tune }: PenalizedOptions): void {
  if (rho !== 'auto' && tune !== undefined) refuseOption('tune picks rho, so give only one of the two.');
  if (rho === 0 && columns.length > rows - SPARE_ROWS)
    throw new InputError(
      'too-few-rows',
      `${counted(rows, 'row')} cannot fit ${counted(columns.length, 'column')} without a penalty. Leave rho to auto.`,
    );
}

/** A ridge fit on all columns, which spares those in the condition. */
async function pilotFit(problem: RegressionProblem): Promise<Pilot> {
  const { likelihood, columns, free, candidates, origin, maxIterations } = problem;
  const penalty = penaltyOn(problem, [...free, ...candidates]);
  const { weights, ridges } = penalty;
  for (const j of candidates) ridges[j] = isTall(problem, columns.length) ? TALL_RIDGE : WIDE_RIDGE;
  if (columns.length <= MAX_DENSE_COLUMNS) return solve(problem, origin, penalty);

  const evaluate: Smooth = async (at) => {
    const { loss, score } = await likelihood.loss(at, [columns.length]);
    return {
      value: at.reduce((total, value, j) => total + (ridges[j] * value ** 2) / 2, loss),
      gradient: at.map((value, j) => (weights[j] === 0 ? ridges[j] * value - score[j] : 0)),
    };
  };
  const { minimum, converged } = await lbfgs(evaluate, origin.coefficients, WIDE_TOLERANCE, maxIterations);
  return { coefficients: minimum, converged };
}

/** The intercept's fit, with the pilot's coefficients on the condition as an offset. */
async function offsetFit(problem: RegressionProblem, pilot: Float64Array): Promise<NewtonFit> {
  const { likelihood, columns, free } = problem;
  const held = new Float64Array(pilot.length);
  for (const j of [...free, columns.length]) held[j] = pilot[j];
  const start = await likelihood.loss(held, [columns.length]);
  return solve(problem, start, penaltyOn(problem, []));
}

export async function fit(
  context: FitContext,
  options: PenalizedOptions,
): Promise<Estimate<RegressionDiagnostics>> {
  checkOptions(context, options);
  const { columns } = context;
  const task = await checkTask(context, options);
  const { response } = task;
  const likelihood =
    response.family === 'gaussian' && columns.length <= MAX_DENSE_COLUMNS
      ? leastSquares(await correlationsOf(context, response, columns))
      : summedLikelihood(context, response, columns);
  const problem = await poseProblem(task, likelihood, columns);
  const { free, candidates } = problem;
  const { rho, tune = 'bic', refit } = options;
  const [scad, fixed] = [options.penalty === 'scad', options.form === 'fixed' && free.length > 0];

  context.stage('pilot fit');
  const adaptive = !scad && rho !== 0 && candidates.length > 0;
  const [pilot, joint] = await Promise.all([
    adaptive || fixed ? pilotFit(problem) : undefined,
    fixed ? undefined : conditionFit(problem),
  ]);
  const start = joint ?? (await offsetFit(problem, pilot?.coefficients ?? problem.origin.coefficients));
  const weightOf = adaptive && pilot ? adaptiveWeights(pilot.coefficients, 1) : undefined;
  const penalty = { ...penaltyOn(problem, fixed ? [] : free, candidates, weightOf), scad };

  context.stage('path');
  const depth = adaptive && isTall(problem, columns.length) ? ADAPTIVE_DEPTH : usualDepth(problem);
  const grid = { count: PENALTIES, depth, most: rho === 'auto' ? mostTrusted(problem) : undefined };
  const path: Path =
    rho === 0
      ? {
          penalty: penaltyOn(problem, [...(fixed ? [] : free), ...candidates]),
          fits: [{ ...start, rho, selected: candidates }],
        }
      : await followPath(problem, start, penalty, grid, rho === 'auto' ? tune : rho);
  if (rho !== 'auto' && path.cut)
    refuseOption(
      `At rho=${rho} the columns ${path.cut === 'size' ? 'are too many for the rows' : 'separate the classes'}. Raise it, or leave it to auto.`,
    );
  const estimate = await finish(problem, path, rho === 'auto' ? tune : undefined, refit);
  return { ...estimate, converged: estimate.converged && (pilot?.converged ?? true) };
}
