import * as z from 'zod';
import { columnsSchema, numbersSchema, scalesSchema } from '../../base/lists.js';
import { summaryOf } from '../series/aggregates.js';
import type { Series, Standardized } from '../series/contracts.js';
import { meanOf } from '../series/summary.js';
import { seriesAt, type RowSource } from './row-source.js';

export const poolingSchema = z.enum(['within', 'pooled']);
export type Pooling = z.infer<typeof poolingSchema>;

/** The columns of a fit and their pooled means and scales. Later requests index into `columns`. */
export const frameSchema = z
  .strictObject({
    columns: columnsSchema,
    means: numbersSchema,
    scales: scalesSchema,
    pooling: poolingSchema,
    /** A gap takes the pooled mean, so that a row's fold does not follow from its site's mean. */
    pooledFill: z.literal(true).optional(),
  })
  .refine(
    ({ columns, means, scales }) => means.length === columns.length && scales.length === columns.length,
  );
export type Frame = z.infer<typeof frameSchema>;

class StandardizedSeries implements Series, Standardized {
  readonly series: Series;
  readonly fill: number;
  readonly center: number;
  readonly factor: number;

  constructor(series: Series, fill: number, center: number, factor: number) {
    this.series = series;
    this.fill = fill;
    this.center = center;
    this.factor = factor;
  }

  get length(): number {
    return this.series.length;
  }

  read(start: number, count: number, out: Float64Array, at: number): void {
    const { fill, center, factor } = this;
    this.series.read(start, count, out, at);
    for (let k = at; k < at + count; k++) out[k] = ((Number.isNaN(out[k]) ? fill : out[k]) - center) * factor;
  }
}

/** A gap takes the site's mean, or else the pooled one. */
export function standardizedColumns({ features }: RowSource, frame: Frame): StandardizedSeries[] {
  return seriesAt(features, frame.columns).map((series, j) => {
    const own = meanOf(summaryOf(series));
    const fill = frame.pooledFill || Number.isNaN(own) ? frame.means[j] : own;
    return new StandardizedSeries(
      series,
      fill,
      frame.pooling === 'within' ? fill : frame.means[j],
      1 / frame.scales[j],
    );
  });
}
