/**
 * The test for any direction at all. It is a score test, and reads nothing from the fit: on few rows the slopes overfit,
 * and their residuals and curvature then understate the noise.
 */
import { range } from '../../../base/lists.js';
import { at, fromRows, scaleRows, tabulate, unpackTriangle, type Dense } from '../../../math/linalg/dense.js';
import { symmetricEigenvalues } from '../../../math/linalg/eigen.js';
import { concat, dot, sum } from '../../../math/linalg/vector.js';
import { weightedChiSquareTail } from '../../../math/special/weighted-chi-square.js';
import type { FitContext } from '../../../toolkit/method.js';
import { featureCount, taskParamsOf, type MachineProblem } from './problem.js';
import type { Solution } from './solve.js';
import { machineNoise } from './statistics.js';

/** A task whose derivative varies less than this share of its mean square is constant but for rounding. */
const MIN_VARIANCE = 1e-9;

/**
 * The chance of `covariances` this large, tasks by white features, between unrelated features and functions of the
 * response whose own covariance matrix is `spread`.
 */
export function nullTail(covariances: Dense, spread: Dense, rows: number): number {
  const features = covariances.cols;
  const weights = symmetricEigenvalues(spread).filter((value) => value > 0);
  if (weights.length === 0 || features >= rows - 1) return 1;
  const mean = features * sum(weights);
  // Features can explain no more than all of a function, so the sum varies less than a χ², as a beta variable does.
  const narrowing = Math.sqrt((rows - 1 - features) / (rows + 1));
  const value = mean + ((rows - 1) * dot(covariances.data, covariances.data) - mean) / narrowing;
  return value > 0 ? weightedChiSquareTail(value, concat(range(features).map(() => weights))) : 1;
}

/** From the solver's first gradients. There the slopes are zero, so each loss's derivative depends on the response alone. */
export async function machineTail(
  context: FitContext,
  problem: MachineProblem,
  { starts }: Solution,
): Promise<number> {
  const { tasks, features } = problem;
  const points = starts.map(({ intercept }) =>
    concat([[intercept], new Float64Array(featureCount(features))]),
  );
  const params = { ...taskParamsOf(context, problem, points), costs: tasks.map(({ cost }) => cost) };
  const products = unpackTriangle(await context.federation.sum(machineNoise, params), tasks.length);
  const covariance = (k: number, l: number): number =>
    at(products, k, l) - starts[k].gradient[0] * starts[l].gradient[0];
  const factors = tasks.map((_, k) =>
    covariance(k, k) > MIN_VARIANCE * at(products, k, k) ? 1 / Math.sqrt(covariance(k, k)) : 0,
  );
  return nullTail(
    scaleRows(fromRows(starts.map(({ gradient }) => gradient.subarray(1))), factors),
    tabulate(tasks.length, tasks.length, (k, l) => factors[k] * factors[l] * covariance(k, l)),
    context.rows,
  );
}
