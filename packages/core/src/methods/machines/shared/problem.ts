import { range } from '../../../base/lists.js';
import { scaleOf } from '../../../data/response.js';
import type { Folds } from '../../../data/rows/folds.js';
import { dense, fromRows, row, type Dense } from '../../../math/linalg/dense.js';
import { apply, combineRows } from '../../../math/linalg/products.js';
import { concat, split, sum } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { PooledSlicing } from '../../../toolkit/slicing.js';
import { LOSSES, type LossName } from './losses.js';
import { labelOf, type Target, type TaskParams } from './site-tasks.js';
import { machineGradients } from './statistics.js';

/** Minimise the variance of the fitted values plus `cost` times the loss, summed over rows and divided by all rows. */
export interface Task {
  loss: LossName;
  target: Target;
  cost: number;
  /** Of the rows in each group of the problem's `deal`. */
  weights?: number[];
}

/** The columns, or `map` times them. Sites never see the map: it is applied to coefficients and to sums. */
export interface Features {
  columns: number[];
  map?: Dense;
}

export interface MachineProblem {
  features: Features;
  tasks: Task[];
  /** For targets that are cuts or pairs. */
  slicing?: PooledSlicing;
  /** For tasks with weights. Its groups must have passed `drawFolds`, with the slicing. */
  deal?: Folds;
}

/** Means over all rows, without the cost or the penalty. */
export interface LossSums {
  loss: number;
  curvature: number;
  /** In the intercept, then the features. */
  gradient: Float64Array;
}

export function featureCount({ columns, map }: Features): number {
  return map?.rows ?? columns.length;
}

/** A task, and where it is evaluated: an intercept, then a slope for each feature. */
export interface Place {
  task: Task;
  point: Float64Array;
}

/** The rows that a problem is over: all sites', or one site's own. */
type Rows = Pick<FitContext, 'rows' | 'response'>;

/** Tasks by features. */
export function slopesOf({ points }: { points: readonly Float64Array[] }): Dense {
  return fromRows(points.map((point) => point.subarray(1)));
}

/** What sites need to evaluate these tasks, in place of the problem's own. */
export function taskParamsAt(
  { rows, response }: Rows,
  { features: { columns, map }, slicing, deal }: MachineProblem,
  places: readonly Place[],
): TaskParams {
  return {
    columns,
    total: rows,
    slicing: slicing?.shared,
    response: places.some(({ task }) => 'level' in task.target) ? scaleOf(response) : undefined,
    deal,
    tasks: places.map(({ task: { loss, target, weights }, point }) => ({
      loss,
      target,
      weights,
      coefficients: [point[0], ...(map ? combineRows(map, point.subarray(1)) : point.subarray(1))],
    })),
  };
}

/** For all of the problem's tasks, with a point for each. */
export function taskParamsOf(
  rows: Rows,
  problem: MachineProblem,
  points: readonly Float64Array[],
): TaskParams {
  const places = problem.tasks.map((task, k) => ({ task, point: points[k] }));
  return taskParamsAt(rows, problem, places);
}

/** From the total of `machineGradients`. */
export function unpackLossSums({ columns, map }: Features, total: Float64Array): LossSums[] {
  const sums = dense(total.length / (columns.length + 3), columns.length + 3, total);
  return range(sums.rows).map((k) => {
    const [[loss, curvature], intercept, slopes] = split(row(sums, k), [2, 1, columns.length]);
    return { loss, curvature, gradient: concat([intercept, map ? apply(map, slopes) : slopes]) };
  });
}

/** All tasks in one round. */
export async function lossSums(
  context: FitContext,
  problem: MachineProblem,
  points: readonly Float64Array[],
): Promise<LossSums[]> {
  if (points.length === 0) return [];
  const total = await context.federation.sum(machineGradients, taskParamsOf(context, problem, points));
  return unpackLossSums(problem.features, total);
}

/** The best intercept, and no slopes. */
export function startOf({ features, slicing }: MachineProblem, { loss, target }: Task): Float64Array {
  const point = new Float64Array(featureCount(features) + 1);
  if ('level' in target || !slicing) return point;
  const rowsWith = (label: number): number =>
    sum(slicing.counts.filter((_, h) => labelOf(target, h) === label));
  point[0] = LOSSES[loss].intercept(rowsWith(1), rowsWith(-1));
  return point;
}

/** A task for each cut between slices: those after it against the rest. */
export function cutTasks({ counts }: PooledSlicing, loss: LossName, cost: number): Task[] {
  return counts.slice(1).map((_, cut) => ({ loss, cost, target: { cut } }));
}

/** A task for each pair of slices. */
export function pairTasks({ counts }: PooledSlicing, loss: LossName, cost: number): Task[] {
  return counts.flatMap((_, second) =>
    counts.slice(0, second).map((_, first): Task => ({ loss, cost, target: { pair: [first, second] } })),
  );
}
