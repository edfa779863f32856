import { counted, InputError } from '../../../base/errors.js';
import type { Dense } from '../../../math/linalg/dense.js';
import type { FitContext } from '../../../toolkit/method.js';
import { Descent } from './descent.js';
import { Hessians } from './hessians.js';
import { LOSSES } from './losses.js';
import type { SolverOptions } from './options.js';
import { lossSums, slopesOf, startOf, taskParamsAt, type MachineProblem, type Task } from './problem.js';
import { machinePieces } from './statistics.js';

export interface Solution {
  /** For each task its intercept, then its slopes on the features. */
  points: Float64Array[];
  /** Tasks by features. */
  slopes: Dense;
  /** Each task's mean of ℓ″. */
  curvatures: number[];
  /** Where each task began, without slopes, and the gradient of its mean loss there. */
  starts: { intercept: number; gradient: Float64Array }[];
  iterations: number;
  converged: boolean;
}

/** From an intercept of 0, rows would reach DWD's curved piece a few at a time. This puts a whole class on it. */
const BALANCED_INTERCEPT = 0.6;

function safeStart(problem: MachineProblem, task: Task): Float64Array {
  const start = startOf(problem, task);
  if (task.loss === 'dwd' && start[0] === 0) start[0] = BALANCED_INTERCEPT;
  return start;
}

/**
 * The descents whose next gradient would set a few rows apart. On one piece the gradient follows from known moments,
 * and taking that away leaves a sum over the other piece: either side of an expectile, or DWD's large margins.
 */
async function thinTrials(
  context: FitContext,
  problem: MachineProblem,
  descents: readonly Descent[],
): Promise<Descent[]> {
  const piecewise = descents.filter(({ task }) => LOSSES[task.loss].beyond);
  if (piecewise.length === 0 || context.minGroupRows <= 1) return [];
  const attempts = piecewise.map(({ attempt }) => attempt);
  const params = taskParamsAt(context, problem, attempts);
  const sides = await context.federation.sum(machinePieces, { ...params, compared: 0 });
  const few = (rows: number): boolean => rows > 0 && rows < context.minGroupRows;
  return piecewise.filter(
    ({ task }, k) => few(sides[2 * k + 1]) || (task.loss === 'expectile' && few(sides[2 * k])),
  );
}

/** Minimises every task, in the same rounds. The features must be white: uncorrelated, with variance 1. */
export async function solveTasks(
  context: FitContext,
  problem: MachineProblem,
  { solver, maxIterations }: SolverOptions,
): Promise<Solution> {
  const descents = problem.tasks.map((task) => new Descent(task, safeStart(problem, task), solver === 'mm'));
  const hessians = solver === 'newton' ? new Hessians(context, problem) : undefined;
  let starts: Solution['starts'] = [];
  let [active, iterations] = [descents, 0];
  while (active.length > 0 && iterations < maxIterations) {
    const thin = await thinTrials(context, problem, active);
    if (iterations++ === 0 && thin.length > 0)
      throw new InputError(
        'bad-data',
        `Fewer than ${counted(context.minGroupRows, 'row')} lie on one side of the response's mean, or of a cut, and the sums would ` +
          'expose them. Transform a skewed response, or bring more rows.',
      );
    for (const descent of thin) descent.refuse();
    const allowed = active.filter((descent) => !thin.includes(descent));
    const [tasks, trials] = [allowed.map(({ task }) => task), allowed.map(({ trial }) => trial)];
    const sums = await lossSums(context, { ...problem, tasks }, trials);
    if (iterations === 1)
      starts = sums.map(({ gradient }, k) => ({ intercept: trials[k][0], gradient: gradient.slice() }));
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
    slopes: slopesOf({ points }),
    curvatures: descents.map(({ curvature }) => curvature),
    starts,
    iterations,
    converged: descents.every(({ converged }) => converged),
  };
}
