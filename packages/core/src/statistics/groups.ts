/** Counts that say whether columns may be summed over a group of rows, such as a fold or a population. */
import * as z from 'zod';
import { columnsSchema } from '../base/lists.js';
import { seriesAt } from '../data/rows/row-source.js';
import type { Series } from '../data/series/contracts.js';
import { whole } from '../data/series/series.js';
import { concat, sum } from '../math/linalg/vector.js';
import { exceptionCounts } from './exceptions.js';

/** A category lists the places of its levels among `columns`. */
export const groupParams = z.strictObject({ columns: columnsSchema, categories: z.array(columnsSchema) });
export type GroupColumns = z.infer<typeof groupParams>;

export function groupLength({ columns, categories }: GroupColumns): number {
  return columns.length + categories.length + 1;
}

/** A standardised indicator is negative off its level. */
function rowsAtNone(levels: readonly Series[], rows: number): number {
  const none = new Float64Array(rows).fill(1);
  for (const level of levels) whole(level).forEach((value, i) => (none[i] &= Number(value < 0)));
  return sum(none);
}

/**
 * Counted no further than the smallest group: each standardised column's rows that differ from its usual value, and
 * each category's rows at none of its levels. Then whether the site has some rows in the group, but too few.
 * Unlike `column-exceptions` it has no tag of the usual value, which here can be a single row's.
 */
export function groupCounts(
  series: readonly Series[],
  { categories }: GroupColumns,
  rows: number,
  minGroupRows: number,
): Float64Array {
  return concat([
    exceptionCounts(series, 'within', minGroupRows),
    categories.map((places) => Math.min(minGroupRows, rowsAtNone(seriesAt(series, places), rows))),
    [Number(rows > 0 && rows < minGroupRows)],
  ]);
}
