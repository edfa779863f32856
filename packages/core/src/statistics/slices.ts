import * as z from 'zod';
import { range } from '../base/lists.js';
import { packTriangle, row, triangleLength } from '../math/linalg/dense.js';
import { gram } from '../math/linalg/products.js';
import { concat, dot, scale } from '../math/linalg/vector.js';
import { COUNTS, defineStatistic, foldSchema, momentParams, MOMENTS } from '../protocol/statistic.js';
import { countsThrough, populationRows, populationSchema } from './population-rows.js';
import {
  ownKernelFactor,
  ownSlices,
  ownSlicingSchema,
  sharedSlices,
  sharedSlicingSchema,
  sliceCount,
  sliceSums,
  tieEnds,
} from './slicing.js';

export const responseCounts = defineStatistic({
  name: 'response-counts',
  reveals:
    'how many responses lie below each of some thresholds, which closely locates dozens of single responses, but not their sites',
  params: z.strictObject({ thresholds: z.array(z.number()), population: populationSchema.optional() }),
  length: ({ thresholds }) => thresholds.length,
  precision: () => COUNTS,
  compute: (rows, { thresholds, population }) =>
    countsThrough(populationRows(rows, population).responseSeries, thresholds),
});

export const foldSites = defineStatistic({
  name: 'fold-sites',
  reveals: 'how many sites are large enough to hold rows out',
  params: z.strictObject({ fold: z.int() }),
  length: () => 1,
  precision: () => COUNTS,
  compute: (rows, { fold }) => Float64Array.of(Number(rows.heldOut(fold).includes(true))),
});

export const sharedSliceCounts = defineStatistic({
  name: 'slice-counts',
  reveals: 'the number of rows in each slice',
  params: z.strictObject({ slicing: sharedSlicingSchema, fold: foldSchema }),
  length: ({ slicing }) => sliceCount(slicing),
  precision: () => COUNTS,
  compute: (rows, { slicing, fold }) => Float64Array.from(sharedSlices(rows.sample(fold), slicing).counts),
});

/** Columns by slices. */
export const sharedSliceSums = defineStatistic({
  name: 'slice-sums',
  reveals: "each column's mean in each slice",
  params: momentParams.extend({ slicing: sharedSlicingSchema, fold: foldSchema }),
  length: ({ columns, slicing }) => columns.length * sliceCount(slicing),
  precision: () => MOMENTS,
  counting: { moments: true },
  compute(all, { columns, total, slicing, fold }) {
    const rows = all.sample(fold);
    return scale(sliceSums(rows, columns, sharedSlices(rows, slicing)).data, 1 / total);
  },
});

/**
 * Rows; slices less one; whether the site has a single slice; then for k from 1 to `levels`, whether its
 * response takes more than k values.
 */
export const ownSliceCensus = defineStatistic({
  name: 'slice-census',
  reveals: 'the number of slices over all sites, and how many sites have a response with few values',
  params: z.strictObject({ slicing: ownSlicingSchema, levels: z.int().nonnegative(), fold: foldSchema }),
  length: ({ levels }) => 3 + levels,
  precision: () => COUNTS,
  compute(all, { slicing, levels, fold }) {
    const rows = all.sample(fold);
    const slices = ownSlices(rows, slicing).counts.length;
    const distinct = slices > 1 ? tieEnds(rows, levels + 1).length : 1;
    return concat([
      [rows.count, slices - 1, Number(slices === 1)],
      range(levels).map((k) => Number(distinct > k + 1)),
    ]);
  },
});

const ownKernelParams = momentParams.extend({ slicing: ownSlicingSchema, fold: foldSchema });

export const ownKernel = defineStatistic({
  name: 'slice-kernel',
  reveals: "the covariance matrix of the sites' slice means",
  params: ownKernelParams,
  length: ({ columns }) => triangleLength(columns.length),
  precision: () => MOMENTS,
  counting: { moments: true },
  compute: (rows, params) => packTriangle(gram(ownKernelFactor(rows.sample(params.fold), params))),
});

export const ownKernelDiagonal = defineStatistic({
  name: 'slice-kernel-diagonal',
  reveals: "the variance of each column's slice means",
  params: ownKernelParams,
  length: ({ columns }) => columns.length,
  precision: () => MOMENTS,
  counting: { moments: true },
  compute(rows, params) {
    const factor = ownKernelFactor(rows.sample(params.fold), params);
    return Float64Array.from(params.columns, (_, j) => dot(row(factor, j), row(factor, j)));
  },
});
