import * as z from 'zod';
import { columnsSchema } from '../base/lists.js';
import { RowBlock, sumBlocks, type Term } from '../data/rows/reducers.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { dense, fromRows, triangleLength } from '../math/linalg/dense.js';
import { multiply } from '../math/linalg/products.js';
import { scale, sum } from '../math/linalg/vector.js';
import { kindOf, type FeatureMap } from '../math/maps/feature-map.js';
import { fourierSchema } from '../math/maps/fourier.js';
import { monomialsSchema } from '../math/maps/monomials.js';
import { featureBlocks, projectionShape, projectionTakes } from '../math/maps/projection.js';
import { rootPower, type Precision } from '../protocol/ring.js';
import { COUNTS, defineStatistic, matrixSchema, momentParams } from '../protocol/statistic.js';
import { projectedSeries } from './mapped-rows.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from './slicing.js';

/** From now on the frame's columns are the projection's outputs, and the columns before are gone. Nothing comes back. */
export const expand = defineStatistic({
  name: 'expand',
  reveals: '',
  params: z
    .strictObject({ columns: columnsSchema, ...projectionShape })
    .refine((params) => params.weights.length > 0 && projectionTakes(params, params.columns.length)),
  length: () => 0,
  precision: () => COUNTS,
  changesState: true,
  compute(rows, { columns, ...projection }) {
    rows.replaceColumns(projectedSeries(rows, columns, projection));
    return new Float64Array(0);
  },
});

const featureParams = momentParams.extend({
  map: z.discriminatedUnion('type', [fourierSchema, monomialsSchema]),
});
type FeatureParams = z.infer<typeof featureParams>;

/** A map that holds no row. */
export type SharedMap = FeatureParams['map'];

const sizeOf = (map: FeatureMap): number => kindOf(map).size(map);
const agrees = ({ map, columns }: FeatureParams): boolean => kindOf(map).takes(map, columns.length);

/** Of the mean of a product of so many features. No standardised value exceeds the root of the count of rows. */
function precisionOf({ map, total }: FeatureParams, power: number): Precision {
  const sizes =
    map.type === 'fourier'
      ? [1 / Math.sqrt(map.frequencies.length)]
      : map.terms.map(({ coefficient }) => Math.abs(coefficient));
  const degree = map.type === 'fourier' ? 0 : map.terms.reduce((a, b) => Math.max(a, b.factors.length), 0);
  const [least, most] = [sizes.reduce((a, b) => Math.min(a, b)), sizes.reduce((a, b) => Math.max(a, b))];
  return {
    bound: 2 * most ** power * rootPower(total, Math.max(0, power * degree - 2)),
    step: 1e-14 * Math.max(least, 1e-12 * most) ** power,
  };
}

/** The total of a term, whose blocks hold the features. */
function overFeatures(rows: SiteRows, { columns, map }: FeatureParams, term: Term): Float64Array {
  function* blocks(): Iterable<RowBlock> {
    if (rows.count === 0) yield new RowBlock(dense(sizeOf(map), 0), 0);
    for (const block of rows.rowBlocks(columns))
      for (const [features, offset] of featureBlocks(map, block.x)) yield block.part(features, offset);
  }
  return sumBlocks(blocks(), term);
}

/** Features by slices. */
export const featureSums = defineStatistic({
  name: 'feature-sums',
  reveals:
    "each kernel feature's mean, over all rows or in each slice, which outlines the rows' distribution, and can give the very rows of a slice with no more values than there are features",
  params: featureParams.extend({ slicing: sharedSlicingSchema.optional() }).refine(agrees),
  length: ({ map, slicing }) => sizeOf(map) * (slicing ? sliceCount(slicing) : 1),
  precision: (params) => precisionOf(params, 1),
  counting: { bySlice: true },
  compute: (rows, { slicing, ...params }) =>
    overFeatures(rows, params, (block) =>
      slicing ? block.byGroup(labelsOf(rows, slicing, block), sliceCount(slicing)) : block.sums(),
    ).map((value) => value / params.total),
});

export const featureProducts = defineStatistic({
  name: 'feature-products',
  reveals:
    'the mean product of each pair of kernel features, which can be more numbers than the table has cells, and so may determine its rows',
  params: featureParams.refine(agrees),
  length: ({ map }) => triangleLength(sizeOf(map)),
  precision: (params) => precisionOf(params, 2),
  compute: (rows, params) => overFeatures(rows, params, (block) => scale(block.triangle(), 1 / params.total)),
});

/** The mean of |φ|², then for each probe w, of length 1, the mean of (w'φ) φ. */
export const featureSketch = defineStatistic({
  name: 'feature-sketch',
  reveals:
    'the total variance of the columns or kernel features, and some combinations of the rows of their covariance matrix, which is all of it if they are few',
  params: featureParams
    .extend({ probes: matrixSchema.min(1) })
    .refine((params) => agrees(params) && params.probes.every(({ length }) => length === sizeOf(params.map))),
  length: ({ map, probes }) => 1 + probes.length * sizeOf(map),
  precision(params) {
    const { bound, step } = precisionOf(params, 2);
    return { bound: bound * sizeOf(params.map), step };
  },
  compute(rows, params) {
    const probes = fromRows(params.probes);
    return overFeatures(rows, params, (block) => [
      sum(block.squares()) / params.total,
      scale(block.cross(multiply(probes, block.x)).data, 1 / params.total),
    ]);
  },
});
