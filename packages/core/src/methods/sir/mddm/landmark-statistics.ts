import * as z from 'zod';
import { range } from '../../../base/lists.js';
import { RowBlock } from '../../../data/rows/reducers.js';
import { blockRows } from '../../../data/rows/row-source.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { packTriangle, pickRows, triangleLength, type Dense } from '../../../math/linalg/dense.js';
import { crossProduct, gram } from '../../../math/linalg/products.js';
import { axpy, scale } from '../../../math/linalg/vector.js';
import { COUNTS, defineStatistic, momentParams, MOMENTS } from '../../../protocol/statistic.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from '../../../statistics/slicing.js';
import {
  basisBlock,
  basisBound,
  basisSchema,
  basisSize,
  cloudSchema,
  countNearest,
  distancesTo,
  responseBlock,
  unitSchema,
  type Cloud,
} from './site-landmarks.js';

const total = momentParams.shape.total;

function* responseBlocks(rows: SiteRows, units: Cloud['units']): Iterable<{ values: Dense; start: number }> {
  const most = blockRows(rows.raw);
  for (let start = 0; start < rows.count; start += most)
    yield { values: responseBlock(rows, units, start, Math.min(most, rows.count - start)), start };
}

export const sliceResponseSums = defineStatistic({
  name: 'slice-response-sums',
  reveals: "the response's mean in each slice",
  params: z.strictObject({ slicing: sharedSlicingSchema, unit: unitSchema, total }),
  length: ({ slicing }) => sliceCount(slicing),
  precision: () => ({ ...MOMENTS, step: 1e-16 }),
  counting: { withoutFeatures: true },
  compute(rows, { slicing, unit, total }) {
    const sums = new Float64Array(sliceCount(slicing));
    for (const { values, start } of responseBlocks(rows, [unit]))
      labelsOf(rows, slicing, new RowBlock(values, start)).forEach((h, i) => (sums[h] += values.data[i]));
    return scale(sums, 1 / total);
  },
});

export const responseCorrelations = defineStatistic({
  name: 'response-correlations',
  reveals: 'the correlations among the numeric responses',
  params: z.strictObject({ units: z.array(unitSchema.nullable()).min(1), total }),
  length: ({ units }) => triangleLength(units.filter(Boolean).length),
  precision: () => MOMENTS,
  counting: { withoutFeatures: true },
  compute(rows, { units, total }) {
    const numeric = range(units.length).filter((k) => units[k]);
    const sums = new Float64Array(triangleLength(numeric.length));
    for (const { values } of responseBlocks(rows, units))
      axpy(sums, 1 / total, packTriangle(gram(pickRows(values, numeric))));
    return sums;
  },
});

export const landmarkCounts = defineStatistic({
  name: 'landmark-counts',
  reveals:
    "how many rows' responses are nearest to each of some public points, which roughly locates single rows' responses",
  params: cloudSchema,
  length: ({ points }) => points.length,
  precision: () => COUNTS,
  compute(rows, { units, points }) {
    const counts = new Float64Array(points.length);
    for (const { values } of responseBlocks(rows, units))
      countNearest(counts, distancesTo(points, values, units));
    return counts;
  },
});

/** The basis's functions by columns. */
export const landmarkSums = defineStatistic({
  name: 'landmark-sums',
  reveals: "each column's covariance with the responses' distances to public points",
  params: momentParams.extend({ basis: basisSchema }),
  length: ({ columns, basis }) => basisSize(basis) * columns.length,
  precision: ({ basis }) => ({ ...MOMENTS, bound: 2 * basisBound(basis) }),
  compute: (rows, { columns, total, basis }) =>
    scale(
      rows.accumulate(columns, (x, start) => crossProduct(basisBlock(rows, basis, start, x.cols), x)).data,
      1 / total,
    ),
});
