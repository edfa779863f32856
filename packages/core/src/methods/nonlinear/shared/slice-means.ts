/** The slices' means in a space of features, which is all that coordinate analysis works from. */
import { formatNumber } from '../../../base/format.js';
import {
  at,
  dense,
  rowSums,
  scaled,
  scaleRows,
  tabulate,
  toRows,
  type Dense,
} from '../../../math/linalg/dense.js';
import { crossProduct } from '../../../math/linalg/products.js';
import { norm, sum } from '../../../math/linalg/vector.js';
import { featureSums, type SharedMap } from '../../../statistics/features.js';
import { sharedSliceSums } from '../../../statistics/slices.js';
import { labelsOf } from '../../../statistics/slicing.js';
import {
  checkKernelOptions,
  chooseMap,
  exactRows,
  localRows,
  typicalDistance,
  unitsOf,
  type ExactMap,
} from '../../../toolkit/kernel/choose-map.js';
import { centredKernel, refuseFlatKernel } from '../../../toolkit/kernel/components.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import type { PooledSlicing } from '../../../toolkit/slicing.js';
import type { KernelScaOptions } from './options.js';

const BANDWIDTH_FACTOR = 0.9;
/** Below this share of the distance between two rows, most rows have no neighbour. */
const NARROW = 0.25;

interface Means {
  /** Of the features, over all rows. */
  mean: Float64Array;
  /** Slices by features: each slice's mean less the overall one. */
  departures: Dense;
  /** The same vectors as weights on the features. They differ for an exact kernel, whose weights are on the rows. */
  weights: Dense;
}

export type SliceMeans = Means & { bandwidth?: number } & (
    { map: SharedMap; kernelMatrix?: undefined } | { map: ExactMap; kernelMatrix: Dense }
  );

/** From features by slices of sums over the count of all rows. */
function meansOf(sums: Dense, { counts, total }: PooledSlicing): Means {
  const mean = rowSums(sums);
  const departures = tabulate(sums.cols, sums.rows, (h, j) => (at(sums, j, h) * total) / counts[h] - mean[j]);
  return { mean, departures, weights: departures };
}

/** Of the columns themselves, in these units. */
export async function columnMeans(
  { federation, columns }: FitContext,
  slicing: PooledSlicing,
  units: readonly number[],
): Promise<SliceMeans> {
  const { shared, counts, total } = slicing;
  const sums = await federation.sum(sharedSliceSums, { columns, total, slicing: shared });
  const terms = units.map((coefficient, j) => ({ coefficient, factors: [j] }));
  const means = meansOf(scaleRows(dense(columns.length, counts.length, sums), units), slicing);
  return { ...means, map: { type: 'monomials', terms } };
}

async function bandwidthOfMeans(
  context: FitContext,
  slicing: PooledSlicing,
  options: KernelScaOptions,
): Promise<number> {
  const units = unitsOf(context, options);
  const means = toRows((await columnMeans(context, slicing, units)).departures);
  const distances = means.flatMap((one, h) =>
    means.slice(0, h).map((other) => {
      const apart = Float64Array.from(one, (value, j) => Math.abs(value - other[j]));
      return options.kernel === 'laplacian' ? sum(apart) : norm(apart);
    }),
  );
  const bandwidth = (BANDWIDTH_FACTOR * sum(distances)) / distances.length;
  const share = bandwidth / typicalDistance(options.kernel, units);
  if (share < 1e-6) refuseOption('The slice means coincide, and give no bandwidth. Use bandwidth=auto.');
  if (share < NARROW)
    context.notice(
      `The slice means lie so close that their bandwidth is ${formatNumber(share)} of the distance between two rows, ` +
        'and the scores may be mostly noise. Use bandwidth=auto.',
    );
  return bandwidth;
}

/** Of the kernel's features. */
export async function kernelMeans(
  context: FitContext,
  slicing: PooledSlicing,
  options: KernelScaOptions,
): Promise<SliceMeans> {
  checkKernelOptions(options);
  context.stage('kernel features');
  const { shared, counts, total } = slicing;
  const asked =
    options.bandwidth === 'slice-means'
      ? await bandwidthOfMeans(context, slicing, options)
      : options.bandwidth;
  const { map, bandwidth } = chooseMap(context, { ...options, bandwidth: asked }, Math.min(...counts));
  if (map.type !== 'kernel') {
    const params = { columns: context.columns, total, map, slicing: shared };
    const sums = await context.federation.sum(featureSums, params);
    const means = meansOf(dense(sums.length / counts.length, counts.length, sums), slicing);
    if (map.type === 'fourier' && norm(means.mean) > 1 - 1e-9) refuseFlatKernel();
    return { ...means, map, bandwidth };
  }
  const labels = labelsOf(localRows(context), shared);
  const { order } = exactRows(context);
  const weights = tabulate(
    counts.length,
    total,
    (h, i) => Number(labels[order[i]] === h) / counts[h] - 1 / total,
  );
  const { mean, covariance: kernelMatrix } = centredKernel(map);
  const departures = scaled(crossProduct(weights, kernelMatrix), total);
  return { mean, departures, weights, map, bandwidth, kernelMatrix };
}
