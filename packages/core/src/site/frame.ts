import * as z from 'zod';
import { observedMeans, type RowSource } from './row-source.js';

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

/** A view of the rows that is centred, scaled and free of gaps. A gap takes the site's mean, or else the pooled one. */
export function standardizedSource(source: RowSource, frame: Frame): RowSource {
  const own = observedMeans(source, frame.columns).means;
  const fills = own.map((mean, j) => (Number.isNaN(mean) ? frame.means[j] : mean));
  const centers = frame.pooling === 'within' ? fills : frame.means;
  return {
    rows: source.rows,
    responses: source.responses,
    *blocks(columns) {
      for (const block of source.blocks(columns.map((j) => frame.columns[j]))) {
        const { cols, data } = block.values;
        columns.forEach((column, j) => {
          const fill = fills[column];
          const center = centers[column];
          const factor = 1 / frame.scales[column];
          for (let k = j * cols; k < (j + 1) * cols; k++) {
            data[k] = ((Number.isNaN(data[k]) ? fill : data[k]) - center) * factor;
          }
        });
        yield block;
      }
    },
  };
}
