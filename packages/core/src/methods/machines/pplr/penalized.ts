import { range } from '../../../base/lists.js';
import { addScaled, at, row, scaled, tabulate, transpose } from '../../../math/linalg/dense.js';
import { apply, multiply } from '../../../math/linalg/products.js';
import { absoluteMax, concat, dot, sum } from '../../../math/linalg/vector.js';
import { scadPenalty } from '../../../math/special/scad.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { SolverOptions } from '../shared/options.js';
import { lossSums, slopesOf, startOf, type LossSums } from '../shared/problem.js';
import { maxScadDescent } from './max-scad.js';
import { fitColumns, mapDistinct, supportOf, type Fit, type Sample } from './sample.js';

/** Of the unpenalised fit's largest slope. A fit to some of the rows only helps to choose the penalty. */
const TOLERANCE = { all: 1e-6, some: 1e-3 };
/** The logistic loss bends no more than this. */
const MAX_CURVATURE = 0.25;
/** A step is solved this much more finely than the last one was long. */
const STEP_ACCURACY = 0.003;

/** The least rho at which no column enters. */
export async function largestPenalty(context: FitContext, { problem }: Sample): Promise<number> {
  const { tasks } = problem;
  const starts = tasks.map((task) => startOf(problem, task));
  const sums = await lossSums(context, problem, starts);
  const pull = (j: number): number =>
    sum(sums.map(({ gradient }, k) => tasks[k].cost * Math.abs(gradient[j + 1])));
  return absoluteMax(Float64Array.from(context.columns, pull));
}

/** Summed over the tasks: the mean square of the fitted values about `center`'s, and the cost times the loss. */
export function objective(
  { problem, covariance, means }: Sample,
  { points }: Fit,
  sums: LossSums[],
  center = means,
): number {
  const offset = means.map((mean, j) => mean - center[j]);
  return sum(
    points.map((point, k) => {
      const slopes = point.subarray(1);
      return (
        dot(slopes, apply(covariance, slopes)) +
        dot(slopes, offset) ** 2 +
        problem.tasks[k].cost * sums[k].loss
      );
    }),
  );
}

/** Each column's, over the tasks. The penalty is on these. */
export function largestSlopes(fit: Fit): number[] {
  const byColumn = transpose(slopesOf(fit));
  return range(byColumn.rows).map((j) => absoluteMax(row(byColumn, j)));
}

/**
 * Minimises the penalty plus a quadratic in which each loss bends by `caution` times its mean curvature. About the
 * sample's means that quadratic separates the intercepts from the slopes.
 */
function step(
  { problem: { tasks }, share, means, covariance }: Sample,
  { fit, sums }: { fit: Fit; sums: LossSums[] },
  { rho, caution, accuracy }: { rho: number; caution: number; accuracy: number },
): Float64Array[] {
  const bends = sums.map(({ curvature }) => Math.min(caution * curvature, MAX_CURVATURE * share));
  const start = transpose(slopesOf(fit));
  const lossGradient = tabulate(start.rows, start.cols, (j, k) => {
    const { gradient } = sums[k];
    return tasks[k].cost * (gradient[j + 1] - means[j] * gradient[0]);
  });
  const gradient = addScaled(lossGradient, 2, multiply(covariance, start));
  const hessian = scaled(covariance, 2 + Math.max(...bends.map((bend, k) => tasks[k].cost * bend)));
  const next = transpose(maxScadDescent({ start, gradient, hessian }, rho, accuracy));
  return fit.points.map((point, k) => {
    const shift = sum(means.map((mean, j) => mean * (at(next, k, j) - point[j + 1])));
    return concat([[point[0] - sums[k].gradient[0] / bends[k] - shift], row(next, k)]);
  });
}

/**
 * Descends from the unpenalised fit, which matters since SCAD is not convex. A step that raises the objective is taken
 * again with twice the curvature; at the loss's greatest curvature none can.
 */
async function fitPenalized(
  context: FitContext,
  sample: Sample,
  unpenalized: Fit,
  rho: number,
  maxIterations: number,
): Promise<Fit> {
  const size = absoluteMax(slopesOf(unpenalized).data);
  const tolerance = Math.max(size * (sample.share < 1 ? TOLERANCE.some : TOLERANCE.all), 1e-12);
  let best: { fit: Fit; sums: LossSums[]; value: number } | undefined;
  let [points, caution, moved] = [unpenalized.points, 1, size];
  for (let iterations = 1; ; iterations++) {
    const fit = { points, iterations, converged: false };
    const sums = await lossSums(context, sample.problem, points);
    const penalty = sum(largestSlopes(fit).map((slope) => scadPenalty(slope, rho)));
    const value = objective(sample, fit, sums) + penalty;
    if (best && !(value <= best.value * (1 + 1e-12))) caution *= 2;
    else best = { fit, sums, value };
    points = step(sample, best, { rho, caution, accuracy: STEP_ACCURACY * moved });
    const from = best.fit.points;
    moved = Math.max(...points.map((point, k) => absoluteMax(point.map((entry, j) => entry - from[k][j]))));
    const converged = moved <= tolerance;
    if (converged || iterations >= maxIterations) return { points, iterations, converged };
  }
}

/** One sample's fits along the penalties. Paths that are asked for together share their rounds. */
export interface Path {
  penalized: Fit[];
  /** Penalties that select the same columns share one object. Empty unless asked for. */
  refits: Fit[];
}

export async function fitPath(
  context: FitContext,
  sample: Sample,
  { rhos, refit }: { rhos: number[]; refit: boolean },
  options: SolverOptions,
): Promise<Path> {
  const start = await fitColumns(context, sample, context.columns, options);
  const penalized = await Promise.all(
    rhos.map((rho) => fitPenalized(context, sample, start, rho, options.maxIterations)),
  );
  const refits = await mapDistinct(refit ? penalized.map(supportOf) : [], String, (columns) =>
    columns.length === context.columns.length
      ? Promise.resolve(start)
      : fitColumns(context, sample, columns, options),
  );
  return { penalized, refits };
}
