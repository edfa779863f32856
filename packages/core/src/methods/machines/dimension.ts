import {
  addScaled,
  dense,
  diagonal,
  scaleRows,
  tabulate,
  at,
  unpackTriangle,
  type Dense,
} from '../../linalg/dense.js';
import { spectralMap, symmetricEigen } from '../../linalg/eigen.js';
import { crossProduct, multiply } from '../../linalg/products.js';
import { range, sum } from '../../linalg/vector.js';
import { ladle, slopeEigen, type Ladle } from '../../numeric/ladle.js';
import { Random } from '../../numeric/random.js';
import { machineGroupGradients, machineNoise } from '../../statistics/machines.js';
import type { FitContext } from '../method.js';
import { bootstrapWeights, drawGroups } from './groups.js';
import type { LadleOptions } from './options.js';
import { taskParamsOf, type Problem } from './problem.js';
import type { Solution } from './solve.js';

/** The eigenvalues are scaled as if one row's noise in a feature's slopes, summed over the tasks, had this variance. */
const NOISE_SCALE = 2;

/** Draws slopes about these, with independent noise in each white feature that has this covariance over the tasks. */
export function normalReplicates(slopes: Dense, noise: Dense): (random: Random) => Dense {
  const root = spectralMap(symmetricEigen(noise), (value) => Math.sqrt(Math.max(0, value)));
  return (random) =>
    addScaled(slopes, 1, multiply(root, dense(slopes.rows, slopes.cols, random.normals(slopes.data.length))));
}

/**
 * The ladle on slopes in white features, tasks by features, where `noise` is the sampling covariance of a feature's slopes.
 * Measuring the eigenvalues against the noise frees the choice from the loss's scale.
 */
export function scaledLadle(
  { rows, seed }: Pick<FitContext, 'rows' | 'seed'>,
  slopes: Dense,
  noise: Dense,
  replicates: number,
  draw = normalReplicates(slopes, noise),
): Ladle {
  const random = Random.seeded(seed, 'ladle');
  const { values, vectors } = slopeEigen(slopes);
  const unit = Math.max((rows * sum(diagonal(noise))) / NOISE_SCALE, 1e-12 * sum(values));
  return ladle(
    { values: values.map((value) => value / unit), vectors },
    range(replicates).map(() => slopeEigen(draw(random)).vectors),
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
  { resampling, replicates }: LadleOptions,
): Promise<Ladle> {
  const { federation, rows } = context;
  const { features, tasks, slicing } = problem;
  const params = { ...taskParamsOf(context, problem, points), costs: tasks.map(({ cost }) => cost) };
  const gains = tasks.map(({ cost }, k) => cost / (2 + cost * curvatures[k]));
  const products = unpackTriangle(await federation.sum(machineNoise, params), tasks.length);
  const noise = tabulate(
    tasks.length,
    tasks.length,
    (k, l) => (gains[k] * gains[l] * at(products, k, l)) / rows,
  );
  if (resampling === 'normal') return scaledLadle(context, slopes, noise, replicates);

  const groups = await drawGroups(context, features.columns, slicing);
  if (!groups) {
    context.notice(
      'The rows are too few for ten groups that respect the smallest group, so the ladle used normal draws.',
    );
    return scaledLadle(context, slopes, noise, replicates);
  }
  const steps = await Promise.all(
    groups.map(async ({ fold }) => {
      const sums = dense(
        tasks.length,
        features.columns.length,
        await federation.sum(machineGroupGradients, { ...params, fold }),
      );
      return scaleRows(features.map ? crossProduct(sums, features.map) : sums, gains);
    }),
  );
  return scaledLadle(context, slopes, noise, replicates, (random) =>
    bootstrapWeights(random, steps.length).reduce(
      (drawn, weight, g) => addScaled(drawn, 1 - weight, steps[g]),
      slopes,
    ),
  );
}
