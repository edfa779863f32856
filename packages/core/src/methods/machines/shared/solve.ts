import { counted } from '../../../base/errors.js';
import { fromRows, type Dense } from '../../../math/linalg/dense.js';
import type { FitContext } from '../../../toolkit/method.js';
import { Descent } from './descent.js';
import { Hessians } from './hessians.js';
import type { SolverOptions } from './options.js';
import { thinStart, thinTrials } from './pieces.js';
import { featureCount, lossSums, startOf, type Problem, type Task } from './problem.js';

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

/** From an intercept of 0, rows would reach DWD's curved piece a few at a time. This puts a whole class on it. */
const BALANCED_INTERCEPT = 0.6;

function safeStart(problem: Problem, task: Task): Float64Array {
  const start = startOf(problem, task);
  if (task.loss === 'dwd' && start[0] === 0) start[0] = BALANCED_INTERCEPT;
  return start;
}

/** Minimises every task, in the same rounds. The features must be white: uncorrelated, with variance 1. */
export async function solveTasks(
  context: FitContext,
  problem: Problem,
  { solver, maxIterations }: SolverOptions,
  starts: readonly Float64Array[] = problem.tasks.map((task) => safeStart(problem, task)),
): Promise<Solution> {
  const descents = problem.tasks.map((task, k) => new Descent(task, starts[k], solver === 'mm'));
  const hessians = solver === 'newton' ? new Hessians(context, problem) : undefined;
  let [active, iterations] = [descents, 0];
  while (active.length > 0 && iterations < maxIterations) {
    const thin = await thinTrials(context, problem, active);
    if (iterations++ === 0 && thin.length > 0) throw thinStart(context);
    for (const descent of thin) descent.refuse();
    const allowed = active.filter((descent) => !thin.includes(descent));
    const tasks = allowed.map(({ task }) => task);
    const sums = await lossSums(
      context,
      { ...problem, tasks },
      allowed.map(({ trial }) => trial),
    );
    const moved = allowed.filter((descent, k) => descent.observe(sums[k]) && !descent.converged);
    active = active.filter(({ converged, held }) => !converged && !held);
    if (iterations < maxIterations) await hessians?.renew(moved);
  }
  const held = descents.filter((descent) => descent.held).length;
  if (held > 0) {
    context.notice(
      `${held} of ${counted(descents.length, 'fit')} stopped short of the minimum, where fewer than ` +
        `${counted(context.minGroupRows, 'row')} would lie on one piece of the loss.`,
    );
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
