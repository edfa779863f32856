import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { row, rowRange, scaleRows, type Dense } from '../../../math/linalg/dense.js';
import type { Eigen } from '../../../math/linalg/eigen.js';
import { crossProduct, multiply } from '../../../math/linalg/products.js';
import { dot, norm } from '../../../math/linalg/vector.js';
import { onKernelComponents } from '../../../toolkit/kernel/components.js';
import type { ComponentOptions } from '../../../toolkit/kernel/options.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { slopeEigen } from '../../../toolkit/selectors/ladle.js';
import { whiten } from '../../../toolkit/whitening.js';
import { askedOrLadle, machineLadle } from './dimension.js';
import type { LadleOptions, SolverOptions } from './options.js';
import type { MachineProblem } from './problem.js';
import { solveTasks, type Solution } from './solve.js';

/** A principal machine is its list of tasks. */
export type Machine = Pick<MachineProblem, 'tasks' | 'slicing'>;

export interface MachineDiagnostics {
  /** The ladle's scores for K = 0, 1, and so on, if it chose K. */
  ladle?: number[];
  kernel?: { bandwidth?: number; features: number; components: number };
}

type SolvedEstimate = Estimate<MachineDiagnostics & { iterations: number }>;

export function checkTasks({ dimension }: FitContext, tasks: number): void {
  if (dimension === 'auto' || dimension <= tasks) return;
  throw new InputError(
    'too-many-directions',
    `Asked for ${dimension} directions, but the response gives only ${counted(tasks, 'slope')} to draw them from. ` +
      'Ask for fewer directions, or for more slices or expectiles.',
  );
}

export function checkSpan(dimension: number | 'auto', rank: number): void {
  if (dimension === 'auto' || dimension <= rank) return;
  throw new InputError(
    'too-many-directions',
    `Asked for ${dimension} directions, but the fitted slopes span only ${rank}. Ask for fewer.`,
  );
}

/** The eigenvalues of the sum of β β′, with β in the columns, and its first `dimension` eigenvectors. */
export function machineEigen(slopes: Dense, whitening: Dense, dimension: number): Eigen {
  const { values, vectors } = slopeEigen(multiply(slopes, whitening));
  checkSpan(dimension, values.length);
  return { values, vectors: rowRange(vectors, 0, dimension) };
}

/** F with F′F = Σ. The rows of `whiten`'s matrix are Σ's eigenvectors over the roots of their eigenvalues. */
export function covarianceFactor(whitening: Dense): Dense {
  const variances = range(whitening.rows).map((i) => 1 / dot(row(whitening, i), row(whitening, i)));
  return scaleRows(whitening, variances);
}

/** Eigenvectors as directions whose scores have variance 1. */
export function unitScores(
  { values, vectors }: Eigen,
  whitening: Dense,
): Pick<Estimate, 'directions' | 'eigenvalues'> {
  const white = crossProduct(vectors, covarianceFactor(whitening));
  const factors = range(white.rows).map((k) => 1 / norm(row(white, k)));
  return { directions: scaleRows(vectors, factors), eigenvalues: values };
}

/** The estimate from solved tasks, whose features are `whiten`'s. */
export async function machineEstimate(
  context: FitContext,
  problem: MachineProblem & { features: { map: Dense } },
  solution: Solution,
  options: LadleOptions,
): Promise<SolvedEstimate> {
  const { map } = problem.features;
  const { slopes, iterations, converged } = solution;
  const { dimension, ...choice } = await askedOrLadle(context, () =>
    machineLadle(context, problem, solution, options),
  );
  const found = unitScores(machineEigen(slopes, map, dimension), map);
  return { ...found, converged, diagnostics: { iterations, ...choice } };
}

/** Whitens, solves the tasks, and takes the leading eigenvectors of their slopes. */
export async function fitMachine(
  context: FitContext,
  machine: Machine,
  options: SolverOptions & LadleOptions,
): Promise<SolvedEstimate> {
  const problem = { ...machine, features: { columns: context.columns, map: await whiten(context) } };
  context.stage('solving');
  return machineEstimate(context, problem, await solveTasks(context, problem, options), options);
}

const LINEAR = {
  bandwidth: 'auto',
  degree: undefined,
  map: 'random',
  frequencies: undefined,
  standardize: true,
  components: undefined,
} satisfies Omit<ComponentOptions, 'kernel'>;

/** Runs a linear fit on the columns or, with any other kernel, on its principal components. */
export async function withKernel<Own extends MachineDiagnostics>(
  context: FitContext,
  options: ComponentOptions,
  fit: (context: FitContext) => Promise<Estimate<Own>>,
): Promise<Estimate<Own>> {
  if (options.kernel !== 'linear') return (await onKernelComponents(context, options, fit)) as Estimate<Own>;
  for (const name of Object.keys(LINEAR) as (keyof typeof LINEAR)[]) {
    if (options[name] !== LINEAR[name])
      refuseOption(
        `The option "${name}" has no effect with kernel=linear. Leave it out, or set another kernel, such as gaussian.`,
      );
  }
  return fit(context);
}
