import * as z from 'zod';
import { summaryOf } from '../series/aggregates.js';
import { ConvertedSeries, type Series } from '../series/series.js';
import { meanOf } from '../series/summary.js';
import type { Standardized } from '../series/warehouse.js';
import { seriesAt, type RowSource } from './row-source.js';

export const poolingSchema = z.enum(['within', 'pooled']);
export type Pooling = z.infer<typeof poolingSchema>;

/** The columns of a fit and their pooled means and scales. Later requests index into `columns`. */
export const frameSchema = z
  .strictObject({
    columns: z.array(z.int().nonnegative()),
    means: z.array(z.number()),
    scales: z.array(z.number().positive()),
    pooling: poolingSchema,
  })
  .refine(
    ({ columns, means, scales }) => means.length === columns.length && scales.length === columns.length,
  );
export type Frame = z.infer<typeof frameSchema>;

/** A gap takes the site's mean, or else the pooled one. */
export function standardizedColumns({ features }: RowSource, frame: Frame): Standardized[] {
  return seriesAt(features, frame.columns).map((series, j) => {
    const own = meanOf(summaryOf(series));
    const fill = Number.isNaN(own) ? frame.means[j] : own;
    return {
      series,
      fill,
      center: frame.pooling === 'within' ? fill : frame.means[j],
      factor: 1 / frame.scales[j],
    };
  });
}

export function standardizedSeries({ series, fill, center, factor }: Standardized): Series {
  return new ConvertedSeries(series, (values, start, end) =>
    standardize(values, start, end, fill, center, factor),
  );
}

function standardize(
  values: Float64Array,
  start: number,
  end: number,
  fill: number,
  center: number,
  factor: number,
): void {
  for (let k = start; k < end; k++)
    values[k] = ((Number.isNaN(values[k]) ? fill : values[k]) - center) * factor;
}
