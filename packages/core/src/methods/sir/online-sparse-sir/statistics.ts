import * as z from 'zod';
import { foldLabels, foldsSchema } from '../../../data/rows/folds.js';
import { seriesAt } from '../../../data/rows/row-source.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { dense, fromRows } from '../../../math/linalg/dense.js';
import { multiply } from '../../../math/linalg/products.js';
import { COUNTS, defineStatistic, matrixSchema, momentParams, MOMENTS } from '../../../protocol/statistic.js';
import { groupCounts, groupLength, groupParams } from '../../../statistics/groups.js';
import { sharedSliceSums } from '../../../statistics/slices.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from '../../../statistics/slicing.js';

/** The rows in the folds from `start` up to `end`. */
const batchSchema = foldsSchema
  .extend({ start: z.int().nonnegative(), end: z.int() })
  .refine(({ start, end, count }) => start < end && end <= count);
export type Batch = z.infer<typeof batchSchema>;

/** All rows without a batch. */
function rowsOf(all: SiteRows, batch: Batch | undefined): SiteRows {
  if (!batch) return all;
  const { seed, count, start, end } = batch;
  const labels = foldLabels(all, batch);
  return all.where(`batch:${seed}:${count}:${start}:${end}`, (i) => labels[i] >= start && labels[i] < end);
}

/** Folds by slices. */
export const lotCounts = defineStatistic({
  name: 'lot-counts',
  reveals: 'the number of rows in each slice of each of up to 50 lots, from which batches are formed',
  params: z.strictObject({ slicing: sharedSlicingSchema, folds: foldsSchema }),
  length: ({ slicing, folds }) => folds.count * sliceCount(slicing),
  precision: () => COUNTS,
  compute(rows, { slicing, folds }) {
    const counts = dense(folds.count, sliceCount(slicing));
    const lots = foldLabels(rows, folds);
    labelsOf(rows, slicing).forEach((h, i) => counts.data[lots[i] * counts.cols + h]++);
    return counts.data;
  },
});

export const batchCensus = defineStatistic({
  name: 'batch-census',
  reveals:
    "in each batch, how many rows differ from a column's usual value if few do, and how many sites have few rows",
  params: groupParams.extend({ batch: batchSchema }),
  length: (params) => groupLength(params),
  precision: () => COUNTS,
  compute(all, params) {
    const { count, raw, context } = rowsOf(all, params.batch);
    return groupCounts(seriesAt(raw.features, params.columns), params, count, context.minGroupRows);
  },
});

/** Columns by slices. */
export const batchSliceSums = defineStatistic({
  name: 'batch-slice-sums',
  reveals: "each column's mean in each slice of each batch",
  params: momentParams.extend({ slicing: sharedSlicingSchema, batch: batchSchema.optional() }),
  length: ({ columns, slicing }) => columns.length * sliceCount(slicing),
  precision: () => MOMENTS,
  compute: (all, { batch, ...params }) => sharedSliceSums.compute(rowsOf(all, batch), params),
});

/** Σ (v'x) x for each of some vectors v, none longer than 1. */
export const batchProducts = defineStatistic({
  name: 'batch-products',
  reveals:
    "the products of a few vectors with each batch's covariance matrix, which give all of it if columns are few",
  params: momentParams
    .extend({ vectors: matrixSchema, batch: batchSchema.optional() })
    .refine(({ columns, vectors }) => vectors.every(({ length }) => length === columns.length)),
  length: ({ columns, vectors }) => vectors.length * columns.length,
  precision: ({ columns }) => ({ bound: 2 * Math.sqrt(columns.length), step: MOMENTS.step }),
  counting: { moments: true },
  compute(all, { columns, total, vectors, batch }) {
    const weights = fromRows(vectors, columns.length);
    return rowsOf(all, batch).sum(columns, (block) => block.cross(multiply(weights, block.x)), total);
  },
});
