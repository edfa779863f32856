import { scaleOf } from '../../../data/response.js';
import type { Folds } from '../../../data/rows/folds.js';
import { dense, row, tabulate, type Dense } from '../../../math/linalg/dense.js';
import { apply, combineRows } from '../../../math/linalg/products.js';
import { concat, sum } from '../../../math/linalg/vector.js';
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

export interface Problem {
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

/** The matrix that takes (1, columns) to (1, features). */
export function affineMap(features: Features): Dense {
  const { columns, map } = features;
  return tabulate(featureCount(features) + 1, columns.length + 1, (i, j) =>
    map && i > 0 && j > 0 ? map.data[(i - 1) * map.cols + j - 1] : Number(i === j),
  );
}

/** What sites need to evaluate each task at its point: an intercept, then a slope for each feature. */
export function taskParamsOf(
  context: FitContext,
  { features: { columns, map }, tasks, slicing, deal }: Problem,
  points: readonly Float64Array[],
): TaskParams {
  return {
    columns,
    total: context.rows,
    slicing: slicing?.shared,
    response: tasks.some(({ target }) => 'level' in target) ? scaleOf(context.response) : undefined,
    deal,
    tasks: tasks.map(({ loss, target, weights }, k) => ({
      loss,
      target,
      weights,
      coefficients: [
        points[k][0],
        ...(map ? combineRows(map, points[k].subarray(1)) : points[k].subarray(1)),
      ],
    })),
  };
}

/** All tasks in one round. */
export async function lossSums(
  context: FitContext,
  problem: Problem,
  points: readonly Float64Array[],
): Promise<LossSums[]> {
  const { features, tasks } = problem;
  if (tasks.length === 0) return [];
  const total = await context.federation.sum(machineGradients, taskParamsOf(context, problem, points));
  const sums = dense(tasks.length, features.columns.length + 3, total);
  return tasks.map((_, k) => {
    const [loss, curvature, intercept] = row(sums, k);
    const slopes = row(sums, k).subarray(3);
    return {
      loss,
      curvature,
      gradient: concat([[intercept], features.map ? apply(features.map, slopes) : slopes]),
    };
  });
}

/** The best intercept, and no slopes. */
export function startOf({ features, slicing }: Problem, { loss, target }: Task): Float64Array {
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
