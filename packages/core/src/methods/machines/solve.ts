import { fromRows, type Dense } from '../../linalg/dense.js';
import type { FitContext } from '../method.js';
import { Descent } from './descent.js';
import { Hessians } from './hessians.js';
import type { SolverOptions } from './options.js';
import { featureCount, lossSums, startOf, type Problem } from './problem.js';

export interface Solution {
  /** For each task its intercept, then its slopes on the features. */
  points: Float64Array[];
  /** Tasks by features. */
  slopes: Dense;
  /** Each task's mean of ℓ″. */
  curvatures: number[];
  iterations: number;
  converged: boolean;
}

/** Minimises every task, in the same rounds. The features must be white: uncorrelated, with variance 1. */
export async function solveTasks(
  context: FitContext,
  problem: Problem,
  { solver, maxIterations }: SolverOptions,
  starts: readonly Float64Array[] = problem.tasks.map((task) => startOf(problem, task)),
): Promise<Solution> {
  const descents = problem.tasks.map((task, k) => new Descent(task, starts[k], solver === 'mm'));
  const hessians = solver === 'newton' ? new Hessians(context, problem) : undefined;
  let [active, iterations] = [descents, 0];
  while (active.length > 0 && iterations < maxIterations) {
    iterations++;
    const tasks = active.map(({ task }) => task);
    const sums = await lossSums(
      context,
      { ...problem, tasks },
      active.map(({ trial }) => trial),
    );
    const moved = active.filter((descent, k) => descent.observe(sums[k]) && !descent.converged);
    active = active.filter(({ converged }) => !converged);
    if (iterations < maxIterations) await hessians?.renew(moved);
  }
  const points = descents.map(({ point }) => point);
  return {
    points,
    slopes: fromRows(
      points.map((point) => point.subarray(1)),
      featureCount(problem.features),
    ),
    curvatures: descents.map(({ curvature }) => curvature),
    iterations,
    converged: descents.every(({ converged }) => converged),
  };
}
