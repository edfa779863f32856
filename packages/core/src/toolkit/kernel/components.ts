/** Runs a linear method on the leading principal components of kernel features. */
import { counted, InputError } from '../../base/errors.js';
import { range } from '../../base/lists.js';
import {
  at,
  dense,
  diagonal,
  fromRows,
  row,
  rowSums,
  scaleRows,
  tabulate,
  toRows,
  transpose,
  unpackTriangle,
  type Dense,
} from '../../math/linalg/dense.js';
import { leading, topEigen, type Eigen } from '../../math/linalg/eigen.js';
import { apply, multiply } from '../../math/linalg/products.js';
import { axpy, center, clamp, sum } from '../../math/linalg/vector.js';
import { kindOf } from '../../math/maps/feature-map.js';
import { kernelRows } from '../../math/maps/kernel-rows.js';
import type { Projection } from '../../math/maps/projection.js';
import { signOf } from '../../model/own-units.js';
import { expand, featureProducts, featureSums, type SharedMap } from '../../statistics/features.js';
import type { Estimate, FitContext } from '../method.js';
import { refuseOption } from '../options.js';
import { countAbove } from '../selectors/criteria.js';
import { chooseMap, type ExactMap, type KernelMap } from './choose-map.js';
import type { ComponentOptions } from './options.js';

const DEFAULT_COMPONENTS = { rowsEach: 5, most: 100 };
/** A component with less than this share of the first's variance would magnify the rounding of the sums. */
const MIN_VARIANCE = 1e-5;

interface FeatureMoments {
  mean: Float64Array;
  covariance: Dense;
}

/** Of a map's features. Unless their mean is known, it comes in the same round. */
export async function featureMoments(
  { federation, columns, rows: total }: FitContext,
  map: SharedMap,
  known?: Float64Array,
): Promise<FeatureMoments> {
  const params = { columns, total, map };
  const [mean, packed] = await Promise.all([
    known ?? federation.sum(featureSums, params),
    federation.sum(featureProducts, params),
  ]);
  const covariance = unpackTriangle(packed, mean.length);
  mean.forEach((value, j) => axpy(row(covariance, j), -value, mean));
  return { mean, covariance };
}

/** The kernel matrix with its row and column means removed, over the count of rows; and those means. */
export function centredKernel(map: ExactMap): FeatureMoments {
  const n = map.rows.length;
  const matrix = kernelRows.evaluate(map, transpose(fromRows(map.rows)));
  const mean = rowSums(matrix).map((total) => total / n);
  const overall = sum(mean) / n;
  if (overall > (1 - 1e-9) * (sum(diagonal(matrix)) / n)) refuseFlatKernel();
  return { mean, covariance: tabulate(n, n, (i, j) => (at(matrix, i, j) - mean[i] - mean[j] + overall) / n) };
}

export function refuseFlatKernel(): never {
  refuseOption(
    "The kernel's features hardly vary over the rows. Use a smaller bandwidth, or bandwidth=auto.",
  );
}

/** Scores with these weights on a map's features, and with mean 0. */
export function centredProjection(map: KernelMap, mean: Float64Array, weights: Dense): Projection {
  return { map, weights: toRows(weights), offsets: Array.from(apply(weights, mean), (value) => -value) };
}

function leadingComponents(covariance: Dense, most: number): Eigen {
  const count = (values: Float64Array): number =>
    Math.min(most, countAbove(values, Math.max(MIN_VARIANCE * values[0], 0)));
  const eigen = topEigen(covariance, count);
  return leading(eigen, eigen.vectors.rows);
}

/**
 * `fit` gets a context whose columns are the components: uncorrelated, with mean 0 and variance 1, the leading one
 * first. Its `scales` are their standard deviations in the kernel's space. The sites can then only count on the columns.
 */
export async function onKernelComponents(
  context: FitContext,
  options: ComponentOptions,
  fit: (context: FitContext) => Promise<Estimate>,
): Promise<Estimate> {
  const { federation, columns, rows, dimension } = context;
  context.stage('kernel features');
  const { map, bandwidth } = chooseMap(context, options);
  const { mean, covariance } =
    map.type === 'kernel' ? centredKernel(map) : await featureMoments(context, map);
  const most =
    options.components ?? clamp(Math.floor(rows / DEFAULT_COMPONENTS.rowsEach), 1, DEFAULT_COMPONENTS.most);
  const { values, vectors } = leadingComponents(covariance, most);
  const count = values.length;
  if (count === 0 || (map.type === 'fourier' && values[0] < 1e-9)) refuseFlatKernel();
  if (dimension !== 'auto' && dimension > count)
    throw new InputError(
      'too-many-directions',
      `Asked for ${dimension} directions, but the fit has only ${counted(count, 'kernel component')}. Ask for fewer.`,
    );
  if (count < (options.components ?? 0))
    context.notice(`The kernel's features have only ${counted(count, 'component')} that vary, not ${most}.`);

  const whitening = scaleRows(
    vectors,
    values.map(
      (value, k) =>
        signOf(Array.from(row(vectors, k))) /
        (map.type === 'kernel' ? value * Math.sqrt(rows) : Math.sqrt(value)),
    ),
  );
  // Weights that add up to zero take a new row's own mean out of its kernel values.
  if (map.type === 'kernel') for (const k of range(count)) center(row(whitening, k));
  await federation.sum(expand, { columns, ...centredProjection(map, mean, whitening) });

  const all = range(count);
  const estimate = await fit({
    ...context,
    columns: all,
    instruments: [],
    names: all.map((k) => `component ${k + 1}`),
    means: all.map(() => 0),
    scales: Array.from(values, Math.sqrt),
    replaced: { columns, names: context.names },
    redundantLevels: 0,
    local: undefined,
  });
  const weights =
    estimate.directions.rows > 0 ? multiply(estimate.directions, whitening) : dense(0, mean.length);
  const kernel = { bandwidth, features: kindOf(map).size(map), components: count };
  return {
    ...estimate,
    directions: dense(0, columns.length),
    expansion: { inputs: columns, ...centredProjection(map, mean, weights) },
    // A component's importance says nothing of any column.
    diagnostics: { ...estimate.diagnostics, importance: undefined, kernel },
  };
}
