import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { row, rowRange, scaleRows, type Dense } from '../../../math/linalg/dense.js';
import type { Eigen } from '../../../math/linalg/eigen.js';
import { crossProduct, multiply } from '../../../math/linalg/products.js';
import { dot, norm } from '../../../math/linalg/vector.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { slopeEigen } from '../../../toolkit/selectors/ladle.js';
import { whiten } from '../../../toolkit/whitening.js';
import { machineLadle } from './dimension.js';
import { withKernel } from './kernel-form.js';
import type { LadleOptions, MachineOptions, SolverOptions } from './options.js';
import type { Problem } from './problem.js';
import { solveTasks, type Solution } from './solve.js';

/** A principal machine is its list of tasks. */
export type Machine = Pick<Problem, 'tasks' | 'slicing'>;

export function checkTasks({ dimension }: FitContext, tasks: number): void {
  if (dimension === 'auto' || dimension <= tasks) return;
  throw new InputError(
    'too-many-directions',
    `Asked for ${dimension} directions, but the response gives only ${counted(tasks, 'slope')} to draw them from. ` +
      'Ask for fewer directions, or for more slices or expectiles.',
  );
}

/** The eigenpairs of the sum of β β′, with β in the columns, and at least `dimension` of them. */
export function machineEigen(slopes: Dense, whitening: Dense, dimension: number): Eigen {
  const eigen = slopeEigen(multiply(slopes, whitening));
  if (eigen.values.length >= dimension) return eigen;
  throw new InputError(
    'too-many-directions',
    `Asked for ${dimension} directions, but the fitted slopes span only ${eigen.values.length}. Ask for fewer.`,
  );
}

/** Scales directions so that their scores have variance 1. The rows of `whiten`'s matrix are orthogonal. */
export function unitScores(directions: Dense, whitening: Dense): Dense {
  const variances = range(whitening.rows).map((i) => 1 / dot(row(whitening, i), row(whitening, i)));
  const white = crossProduct(directions, scaleRows(whitening, variances));
  return scaleRows(
    directions,
    range(white.rows).map((k) => 1 / norm(row(white, k))),
  );
}

/** The estimate from solved tasks, whose features are `whiten`'s. */
export async function machineEstimate(
  context: FitContext,
  problem: Problem & { features: { map: Dense } },
  solution: Solution,
  options: LadleOptions,
): Promise<Estimate> {
  const { features, slicing } = problem;
  const { slopes, iterations, converged } = solution;
  const { dimension, scores } =
    context.dimension === 'auto'
      ? await machineLadle(context, problem, solution, options)
      : { dimension: context.dimension, scores: undefined };
  const { values, vectors } = machineEigen(slopes, features.map, dimension);
  return {
    directions: unitScores(rowRange(vectors, 0, dimension), features.map),
    eigenvalues: values,
    converged,
    diagnostics: {
      iterations,
      ...(scores && { ladle: scores }),
      ...(slicing && { sliceCounts: slicing.counts }),
    },
  };
}

/** Whitens, solves the tasks, and takes the leading eigenvectors of their slopes. */
export async function fitLinearMachine(
  context: FitContext,
  machine: Machine,
  options: SolverOptions & LadleOptions,
): Promise<Estimate> {
  const problem = { ...machine, features: { columns: context.columns, map: await whiten(context) } };
  context.stage('solving');
  return machineEstimate(context, problem, await solveTasks(context, problem, options), options);
}

/** The machine on the columns, or on the components of its kernel. */
export async function fitMachine(
  context: FitContext,
  machine: Machine,
  options: Omit<MachineOptions, 'cost'>,
): Promise<Estimate> {
  checkTasks(context, machine.tasks.length);
  return withKernel(context, options, (inner) => fitLinearMachine(inner, machine, options));
}
