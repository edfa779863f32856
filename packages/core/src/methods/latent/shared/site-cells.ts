import * as z from 'zod';
import { foldLabels, oneFoldSchema } from '../../../data/rows/folds.js';
import { blocksOf, seriesAt, type Block, type RowSource } from '../../../data/rows/row-source.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { PickedSeries, rowsWhere } from '../../../data/series/series.js';

/** The rows in a fold, or with `others` all the rest. */
export const partSchema = z.strictObject({ fold: oneFoldSchema, others: z.boolean() });
export type Part = z.infer<typeof partSchema>;

/** The frame's columns in their own units, with NaN at gaps. `rows` must be the whole site, not a sample of it. */
function cellSource(rows: SiteRows, part?: Part): RowSource {
  return rows.remember(`cells:${JSON.stringify(part)}`, () => {
    const features = seriesAt(rows.raw.features, rows.frame.columns);
    if (!part) return { rows: rows.count, features, responses: [] };
    const labels = foldLabels(rows, part.fold);
    const kept = rowsWhere(rows.count, (i) => (labels[i] === part.fold.index) !== part.others);
    return {
      rows: kept.length,
      features: features.map((series) => new PickedSeries(series, kept)),
      responses: [],
    };
  });
}

/** As {@link SiteRows.blocks}, of {@link cellSource}. There is no block where there is no row. */
export function cellBlocks(rows: SiteRows, columns: readonly number[], part?: Part): Iterable<Block> {
  return blocksOf(cellSource(rows, part), columns);
}
