import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { dense, row, rowRange, scaleRows, type Dense } from '../../../math/linalg/dense.js';
import { leading, symmetricEigen, whitener, type Eigen } from '../../../math/linalg/eigen.js';
import { crossProduct, multiply, symmetricProduct } from '../../../math/linalg/products.js';
import { argmax, center } from '../../../math/linalg/vector.js';
import { sharedSliceCounts } from '../../../statistics/slices.js';
import { centredProjection } from '../../../toolkit/kernel/components.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { countAbove } from '../../../toolkit/selectors/criteria.js';
import { testedDimension, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import { checkDimension, pooledSlices, type PooledSlicing } from '../../../toolkit/slicing.js';
import type { ScaOptions } from './options.js';
import { kernelSpread, rankTests, sketchedSpread } from './rank-tests.js';
import type { SliceMeans } from './slice-means.js';

/** Eigenvalues below this share of the largest are rounding. */
const NEGLIGIBLE = 1e-10;

export interface ScaDiagnostics {
  sliceCounts: number[];
  tests?: DimensionTest[];
}

export interface KernelScaDiagnostics extends ScaDiagnostics {
  kernel: { bandwidth?: number; features: number };
}

/** An estimate whose directions are weights on the features. */
type Coordinates = Estimate<ScaDiagnostics>;

export async function slicesFor(context: FitContext, options: ScaOptions): Promise<PooledSlicing> {
  if (options.selector === 'rank' && context.dimension !== 'auto')
    refuseOption('Give either a dimension or selector=rank, not both.');
  const slicing = await pooledSlices(context, options);
  checkDimension(context, slicing);
  return slicing;
}

/** The eigenpairs of the products of `weights` with `departures`, a row a slice, with each vector as weights on the features. */
export function axesOf(weights: Dense, departures: Dense): Eigen {
  const all = symmetricEigen(symmetricProduct(weights, departures));
  const rank = countAbove(all.values, Math.max(NEGLIGIBLE * all.values[0], 1e-22));
  const eigen = leading(all, Math.min(rank, weights.rows - 1));
  return {
    values: eigen.values,
    vectors: eigen.values.length > 0 ? multiply(whitener(eigen), weights) : dense(0, weights.cols),
  };
}

/** Each slice's row times the root of its share of the rows. */
export function byShare(means: Dense, { counts, total }: PooledSlicing): Dense {
  return scaleRows(
    means,
    counts.map((count) => Math.sqrt(count / total)),
  );
}

/** A slice stands for its largest class, if that is large enough to be named. */
async function classMeansOf(
  context: FitContext,
  { shared, counts }: PooledSlicing,
  scores: Dense,
): Promise<Estimate['classMeans']> {
  const { cuts, slices } = shared;
  const merged = counts.length < slices.length;
  const sizes = merged
    ? await context.federation.sum(sharedSliceCounts, { slicing: { cuts, slices: range(slices.length) } })
    : counts;
  const named = counts
    .map((_, h) => ({ h, code: argmax(slices.map((slice, c) => (slice === h ? sizes[c] : -1))) }))
    .filter(({ code }) => sizes[code] >= context.minGroupRows);
  if (merged)
    context.notice(
      `The model has no mean for ${counted(slices.length - named.length, 'small class', 'small classes')}, which the nearest-mean rule never predicts.`,
    );
  if (named.length === 0) return undefined;
  return { classes: named.map(({ code }) => code), scores: named.map(({ h }) => Array.from(row(scores, h))) };
}

/** Keeps as many axes as were asked for, or as the selector picks. */
export async function chooseAxes(
  context: FitContext,
  { selector, level }: ScaOptions,
  { slicing, means, axes }: { slicing: PooledSlicing; means: SliceMeans; axes: Eigen },
  test: () => DimensionTest[] | Promise<DimensionTest[]>,
): Promise<Coordinates> {
  const { dimension } = context;
  const rank = axes.values.length;
  if (dimension !== 'auto' && dimension > rank)
    throw new InputError(
      'too-many-directions',
      `Asked for ${counted(dimension, 'direction')}, but the slice means span only ${counted(rank, 'dimension')}.`,
    );
  const tests = dimension === 'auto' && selector === 'test' && rank > 0 ? await test() : undefined;
  const kept = tests ? testedDimension(context, tests, level) : dimension === 'auto' ? rank : dimension;
  const directions = rowRange(axes.vectors, 0, Math.min(kept, rank));
  // Weights that add up to zero take a new row's own mean out of its kernel values.
  if (means.kernelMatrix) for (const k of range(directions.rows)) center(row(directions, k));
  const classes = context.response?.type === 'classes' && directions.rows > 0;
  return {
    directions,
    eigenvalues: axes.values,
    converged: true,
    classMeans: classes
      ? await classMeansOf(context, slicing, crossProduct(means.departures, directions))
      : undefined,
    diagnostics: { sliceCounts: slicing.counts, tests },
  };
}

/** The principal axes of the slice means, each of which counts once. The tests weigh them by their rows. */
export function principalCoordinates(
  context: FitContext,
  options: ScaOptions,
  slicing: PooledSlicing,
  means: SliceMeans,
): Promise<Coordinates> {
  const axes = axesOf(means.weights, means.departures);
  return chooseAxes(context, options, { slicing, means, axes }, async () => {
    const { values, vectors } = axesOf(byShare(means.weights, slicing), byShare(means.departures, slicing));
    if (values.length === 0) return [];
    context.stage('tests');
    const spread = means.kernelMatrix
      ? kernelSpread(means.kernelMatrix, vectors)
      : await sketchedSpread(context, means, vectors);
    return rankTests(values, spread, slicing.total, slicing.counts.length);
  });
}

export function asExpansion(
  { columns }: FitContext,
  { map, mean, bandwidth }: SliceMeans,
  { directions, diagnostics, ...rest }: Coordinates,
): Estimate<KernelScaDiagnostics> {
  return {
    ...rest,
    directions: dense(0, columns.length),
    expansion: { inputs: columns, ...centredProjection(map, mean, directions) },
    diagnostics: { ...diagnostics, kernel: { bandwidth, features: mean.length } },
  };
}
