import { counted, InputError, listNames } from '../../../../base/errors.js';
import { range } from '../../../../base/lists.js';
import { at, row, submatrix, type Dense } from '../../../../math/linalg/dense.js';
import { positiveEigen } from '../../../../math/linalg/eigen.js';
import { axpy, scale } from '../../../../math/linalg/vector.js';
import type { FitContext } from '../../../../toolkit/method.js';
import { refuseOption } from '../../../../toolkit/options.js';
import { conditionColumns } from '../condition.js';
import type { Likelihood } from './likelihood.js';
import type { PenalizedOptions, ScreenOptions } from './options.js';
import {
  penalizedNewton,
  type NewtonFit,
  type NewtonOptions,
  type Penalty,
  type Point,
} from './penalized-newton.js';
import { describeResponse, type Response } from './response.js';

/** The tolerance of every fit but the one that is kept. */
const ROUGH = 1e-4;
/** Keeps the coefficients finite where columns separate the classes, and a step finite where they are collinear. */
const SAFETY_RIDGE = 1e-8;
/** The rows that a fit must leave beyond its columns. */
export const SPARE_ROWS = 4;
/** A column with less of its variance left by earlier ones follows from them. */
const ALIASED = 1e-9;

/** What the user asked for, once it is checked. */
export interface Task {
  context: FitContext;
  response: Response;
  /** The fit's columns that must stay in. */
  named: number[];
  maxIterations: number;
}

/** Coefficients are numbered by their places in `columns`, and the intercept's follows them. */
export interface RegressionProblem extends Task {
  likelihood: Likelihood;
  columns: number[];
  condition: number[];
  /** Those of `condition` that do not follow from the others. */
  free: number[];
  candidates: number[];
  /** Orthonormal rows that span the determined coefficients of `condition`, if some are not. */
  determined?: Dense;
  /** The fit without columns. */
  origin: Point;
}

export async function checkTask(
  context: FitContext,
  { condition, family, tune, maxIterations }: PenalizedOptions | ScreenOptions,
): Promise<Task> {
  const named = conditionColumns(context, condition);
  if (named.length > Math.max(0, context.rows - SPARE_ROWS))
    throw new InputError(
      'too-few-rows',
      `${counted(context.rows, 'row')} cannot fit the ${counted(named.length, 'column')} in condition. Name fewer.`,
    );
  const response = await describeResponse(context, family);
  if (tune === 'ric' && response.family !== 'gaussian')
    refuseOption('tune=ric needs family=gaussian. Choose bic, ebic or aic.');
  return { context, response, named, maxIterations };
}

/** The places, in order, that add to the rank of a correlation matrix. */
function independentPlaces(matrix: Dense): number[] {
  const factors: Float64Array[] = [];
  return range(matrix.rows).filter((j) => {
    const rest = row(matrix, j).slice();
    for (const factor of factors) axpy(rest, -factor[j], factor);
    if (rest[j] <= ALIASED * at(matrix, j, j)) return false;
    factors.push(scale(rest, 1 / Math.sqrt(rest[j])));
    return true;
  });
}

export async function poseProblem(
  task: Task,
  likelihood: Likelihood,
  columns: number[],
): Promise<RegressionProblem> {
  const [places, isNamed] = [range(columns.length), new Set(task.named)];
  const condition = places.filter((j) => isNamed.has(columns[j]));
  const origin = await likelihood.loss(new Float64Array(columns.length + 1), [...condition, columns.length]);
  const among = submatrix(origin.curvature, range(condition.length));
  const free = independentPlaces(among).map((a) => condition[a]);
  const candidates = places.filter((j) => !isNamed.has(columns[j]));
  const determined = free.length < condition.length ? positiveEigen(among).vectors : undefined;
  return { ...task, likelihood, columns, condition, free, candidates, determined, origin };
}

export function noteAliases({ context, columns, condition, free }: RegressionProblem): void {
  const aliased = condition.filter((j) => !free.includes(j)).map((j) => context.names[columns[j]]);
  if (aliased.length > 0)
    context.notice(
      `In condition, ${listNames(aliased)} can be worked out from the other columns, as a category's last level can. ` +
        'All stay in and share their effect, so compare their coefficients and read none alone.',
    );
}

/** Frees the intercept and `free`, weighs `weighted`, and holds the rest. */
export function penaltyOn(
  { columns }: RegressionProblem,
  free: readonly number[],
  weighted: readonly number[] = [],
  weightOf: (place: number) => number = () => 1,
): Penalty {
  const weights = new Float64Array(columns.length + 1).fill(Infinity);
  for (const j of [...free, columns.length]) weights[j] = 0;
  for (const j of weighted) weights[j] = weightOf(j);
  const ridges = weights.map((_, j) => (j < columns.length ? SAFETY_RIDGE : 0));
  return { rho: 0, scad: false, weights, ridges };
}

export type Pilot = Pick<NewtonFit, 'coefficients' | 'converged'>;

export function adaptiveWeights(pilot: Float64Array, power: number): (place: number) => number {
  return (j) => Math.max(Math.abs(pilot[j]), 1e-8) ** -power;
}

export function solve(
  { likelihood, maxIterations }: RegressionProblem,
  start: Point,
  penalty: Penalty,
  options: Partial<NewtonOptions> = {},
): Promise<NewtonFit> {
  return penalizedNewton(likelihood.loss, start, penalty, {
    tolerance: ROUGH,
    maxSteps: maxIterations,
    ...options,
  });
}

/** The fit on the columns that must stay in. */
export function conditionFit(problem: RegressionProblem): Promise<NewtonFit> {
  return solve(problem, problem.origin, penaltyOn(problem, problem.free));
}
