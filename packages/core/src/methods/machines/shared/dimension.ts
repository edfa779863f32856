import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import {
  addScaled,
  at,
  dense,
  diagonal,
  scaleRows,
  tabulate,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { spectralMap, symmetricEigen, symmetricEigenvalues } from '../../../math/linalg/eigen.js';
import { crossProduct, multiply } from '../../../math/linalg/products.js';
import { argmax, concat, dot, sum } from '../../../math/linalg/vector.js';
import { weightedChiSquareTail } from '../../../math/special/weighted-chi-square.js';
import type { FitContext } from '../../../toolkit/method.js';
import { ladle, slopeEigen, type Ladle } from '../../../toolkit/selectors/ladle.js';
import { bootstrapWeights, drawGroups } from './groups.js';
import type { LadleOptions } from './options.js';
import { taskParamsOf, type Problem } from './problem.js';
import type { TaskParams } from './site-tasks.js';
import type { Solution } from './solve.js';
import { machineGroupGradients, machineNoise } from './statistics.js';

/** The eigenvalues are scaled as if one row's noise in a feature's slopes, summed over the tasks, had this variance. */
const NOISE_SCALE = 4;

/** Draws slopes about these, with independent noise in each white feature that has this covariance over the tasks. */
function normalReplicates(slopes: Dense, noise: Dense): (random: Random) => Dense {
  const root = spectralMap(symmetricEigen(noise), (value) => Math.sqrt(Math.max(0, value)));
  return (random) =>
    addScaled(slopes, 1, multiply(root, dense(slopes.rows, slopes.cols, random.normals(slopes.data.length))));
}

/** The chance of slopes this large if they are all noise. */
function nullTail(slopes: Dense, noise: Dense): number {
  const weights = symmetricEigenvalues(noise).filter((value) => value > 0);
  if (weights.length === 0) return 0;
  return weightedChiSquareTail(dot(slopes.data, slopes.data), concat(range(slopes.cols).map(() => weights)));
}

/**
 * The ladle on slopes in white features, tasks by features, where `noise` is the sampling covariance of a feature's slopes.
 * Measuring the eigenvalues against the noise frees the choice from the loss's scale. At a scale that finds a second
 * direction the ladle also finds one in noise, so a test at `level` decides whether K is 0.
 */
export function scaledLadle(
  { rows, seed }: Pick<FitContext, 'rows' | 'seed'>,
  slopes: Dense,
  noise: Dense,
  replicates: number,
  draw = normalReplicates(slopes, noise),
  level = 0.05,
): Ladle {
  const random = Random.seeded(seed, 'ladle');
  const { values, vectors } = slopeEigen(slopes);
  if (values.length === 0) return { dimension: 0, scores: [0] };
  const unit = Math.max((rows * sum(diagonal(noise))) / NOISE_SCALE, 1e-12 * sum(values));
  const { scores } = ladle(
    { values: values.map((value) => value / unit), vectors },
    range(replicates).map(() => slopeEigen(draw(random)).vectors),
  );
  const dimension = nullTail(slopes, noise) > level ? 0 : 1 + argmax(scores.slice(1).map((score) => -score));
  return { dimension, scores };
}

/** Bootstraps the groups' gradients, which are summed once. `gains` turn a task's gradient into its step. */
async function groupReplicates(
  context: FitContext,
  { features: { columns, map }, slicing }: Problem,
  params: TaskParams & { costs: number[] },
  slopes: Dense,
  gains: number[],
): Promise<((random: Random) => Dense) | undefined> {
  const groups = await drawGroups(context, columns, slicing);
  if (!groups) {
    context.notice(
      'The rows are too few for ten groups that respect the smallest group, so the ladle used normal draws.',
    );
    return undefined;
  }
  const steps = await Promise.all(
    groups.map(async ({ fold }) => {
      const total = await context.federation.sum(machineGroupGradients, { ...params, fold });
      const sums = dense(slopes.rows, columns.length, total);
      return scaleRows(map ? crossProduct(sums, map) : sums, gains);
    }),
  );
  return (random) =>
    bootstrapWeights(random, steps.length).reduce(
      (drawn, weight, g) => addScaled(drawn, 1 - weight, steps[g]),
      slopes,
    );
}

/**
 * Picks K. No replicate is refitted: each is one Newton step from the fit, by the mean curvature, which is the Hessian
 * in the directions that do not matter to the response.
 */
export async function machineLadle(
  context: FitContext,
  problem: Problem,
  { points, slopes, curvatures }: Solution,
  { resampling, replicates, level }: LadleOptions,
): Promise<Ladle> {
  const { federation, rows } = context;
  const { tasks } = problem;
  const params = { ...taskParamsOf(context, problem, points), costs: tasks.map(({ cost }) => cost) };
  const gains = tasks.map(({ cost }, k) => {
    const gain = cost / (2 + cost * curvatures[k]);
    return gain / residualShare(rows, slopes.cols, gain * curvatures[k]);
  });
  const products = unpackTriangle(await federation.sum(machineNoise, params), tasks.length);
  const noise = tabulate(
    tasks.length,
    tasks.length,
    (k, l) => (gains[k] * gains[l] * at(products, k, l)) / rows,
  );
  const draw =
    resampling === 'groups' ? await groupReplicates(context, problem, params, slopes, gains) : undefined;
  return scaledLadle(context, slopes, noise, replicates, draw, level);
}

/** A fit's own residuals are too small by about its mean leverage. */
export function residualShare(rows: number, features: number, shrinkage: number): number {
  return 1 - (1 + features * shrinkage) / rows;
}
