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
import { spectralMap, symmetricEigen } from '../../../math/linalg/eigen.js';
import { crossProduct, multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import type { CountedFold } from '../../../toolkit/folds.js';
import type { FitContext } from '../../../toolkit/method.js';
import { bestDimension } from '../../../toolkit/selectors/criteria.js';
import { ladle, slopeEigen, type Ladle } from '../../../toolkit/selectors/ladle.js';
import { bootstrapGroups, type Draw } from './groups.js';
import { machineTail } from './null-test.js';
import type { LadleOptions } from './options.js';
import { taskParamsOf, type MachineProblem } from './problem.js';
import type { Solution } from './solve.js';
import { machineGroupGradients, machineNoise } from './statistics.js';

/** The eigenvalues are scaled as if one row's noise in a feature's slopes, summed over the tasks, had this variance. */
const NOISE_SCALE = 4;

/** Draws slopes about these, with independent noise in each white feature that has this covariance over the tasks. */
function normalReplicates(slopes: Dense, noise: Dense): Draw {
  const root = spectralMap(symmetricEigen(noise), (value) => Math.sqrt(Math.max(0, value)));
  return (random) =>
    addScaled(slopes, 1, multiply(root, dense(slopes.rows, slopes.cols, random.normals(slopes.data.length))));
}

export interface TestedLadle extends Ladle {
  /** The p-value of the test for any direction. */
  tail: number;
}

/**
 * The ladle on slopes in white features, tasks by features, where `noise` is the sampling covariance of a feature's slopes.
 * Measuring the eigenvalues against the noise frees the choice from the loss's scale. At a scale that finds a second
 * direction the ladle also finds one in noise, so K is 0 unless `tail`, from `nullTail`, is within `level`.
 */
export function scaledLadle(
  { rows, seed }: Pick<FitContext, 'rows' | 'seed'>,
  slopes: Dense,
  { noise, tail }: { noise: Dense; tail: number },
  { replicates, level = 0.05 }: Omit<LadleOptions, 'resampling'>,
  draw = normalReplicates(slopes, noise),
): TestedLadle {
  const random = Random.seeded(seed, 'ladle');
  const { values, vectors } = slopeEigen(slopes);
  if (values.length === 0) return { dimension: 0, scores: [0], tail };
  const unit = Math.max((rows * sum(diagonal(noise))) / NOISE_SCALE, 1e-12 * sum(values));
  const { scores } = ladle(
    { values: values.map((value) => value / unit), vectors },
    range(replicates).map(() => slopeEigen(draw(random)).vectors),
  );
  return { dimension: tail > level ? 0 : bestDimension(scores, 1), scores, tail };
}

/** The covariance of a white feature's slopes, from `machineNoise`. `gains` turn a task's gradient into its step. */
export function noiseOf(packed: Float64Array, gains: readonly number[], rows: number): Dense {
  const products = unpackTriangle(packed, gains.length);
  return tabulate(gains.length, gains.length, (k, l) => (gains[k] * gains[l] * at(products, k, l)) / rows);
}

/**
 * Picks K. No replicate is refitted: each is one Newton step from the fit, by the mean curvature, which is the Hessian
 * in the directions that do not matter to the response.
 */
export async function machineLadle(
  context: FitContext,
  problem: MachineProblem,
  solution: Solution,
  options: LadleOptions,
): Promise<TestedLadle> {
  const { points, slopes, curvatures } = solution;
  const { federation, rows } = context;
  const { tasks, slicing, features } = problem;
  const { columns, map } = features;
  const params = { ...taskParamsOf(context, problem, points), costs: tasks.map(({ cost }) => cost) };
  const gains = tasks.map(({ cost }, k) => {
    const gain = cost / (2 + cost * curvatures[k]);
    return gain / residualShare(rows, slopes.cols, gain * curvatures[k]);
  });
  const [packed, tail] = await Promise.all([
    federation.sum(machineNoise, params),
    machineTail(context, problem, solution),
  ]);
  const evidence = { noise: noiseOf(packed, gains, rows), tail };
  if (options.resampling !== 'groups') return scaledLadle(context, slopes, evidence, options);
  const stepOf = async ({ fold }: CountedFold): Promise<Dense> => {
    const total = await federation.sum(machineGroupGradients, { ...params, fold });
    const sums = dense(slopes.rows, columns.length, total);
    return scaleRows(map ? crossProduct(sums, map) : sums, gains);
  };
  const draw = await bootstrapGroups(context, { columns, slicing }, stepOf, (steps, weights) =>
    weights.reduce((drawn, weight, g) => addScaled(drawn, 1 - weight, steps[g]), slopes),
  );
  return scaledLadle(context, slopes, evidence, options, draw);
}

/** The K that was asked for, or else the ladle's, with its scores. */
export async function askedOrLadle(
  { dimension }: FitContext,
  choose: () => Promise<Ladle>,
): Promise<{ dimension: number; ladle?: number[] }> {
  if (dimension !== 'auto') return { dimension };
  const chosen = await choose();
  return { dimension: chosen.dimension, ladle: chosen.scores };
}

/** A fit's own residuals are too small by about its mean leverage. */
export function residualShare(rows: number, features: number, shrinkage: number): number {
  return 1 - (1 + features * shrinkage) / rows;
}
