import * as z from 'zod';
import { columnsSchema } from '../base/lists.js';
import { poolingSchema, type Pooling } from '../data/rows/frame.js';
import { seriesAt } from '../data/rows/row-source.js';
import { someValues } from '../data/series/aggregates.js';
import type { Series } from '../data/series/contracts.js';
import { concat, split } from '../math/linalg/vector.js';
import { COUNTS, defineStatistic } from '../protocol/statistic.js';

/**
 * How many values differ from the usual one, counted no further than `least`. If fewer do, the usual one is the majority
 * of any 2 `least` values, which Boyer and Moore's (1991) vote finds.
 */
function exceptionsOf(series: Series, least: number): { usual?: number; others: number } {
  const sample = someValues(series, 2 * least);
  let [usual, lead] = [NaN, 0];
  for (const value of sample) {
    if (lead === 0) usual = value;
    lead += value === usual ? 1 : -1;
  }
  const seen = sample.filter((value) => value !== usual).length;
  const settled = seen >= least || sample.length < 2 * least;
  const others = settled ? Math.min(seen, least) : someValues(series, least, [usual]).length;
  // Without a majority the vote ends on some row's own value, which must not leave the site.
  return { usual: 2 * seen < sample.length ? usual : undefined, others };
}

const bits = new DataView(new ArrayBuffer(8));

/** Sixteen bits that tell whether two sites' usual values agree. */
function tag(value: number): number {
  bits.setFloat64(0, value + 0);
  return (
    Math.imul(
      bits.getInt32(0) ^ Math.imul(bits.getInt32(4), 0x85ebca6b) ^ (bits.getInt32(0) >>> 15),
      0x9e3779b1,
    ) >>> 16
  );
}

/** For {@link readVariation}. */
export function exceptionCounts(
  columns: readonly Series[],
  pooling: Pooling,
  minGroupRows: number,
): Float64Array {
  const found = columns.map((series) => exceptionsOf(series, minGroupRows));
  const capped = Float64Array.from(found.map(({ others }) => others));
  if (pooling === 'within') return capped;
  const voting = found.map(({ usual, others }) => Number(usual !== undefined && others < minGroupRows));
  const tags = found.map(({ usual = 0 }, j) => voting[j] * tag(usual));
  return concat([capped, voting, tags, tags.map((value) => value * value)]);
}

/**
 * For each column, the rows that differ from the site's usual value, counted no further than the smallest
 * group. Pooled fits also need to know whether the sites' usual values agree: the count, sum and squares of
 * their tags say so.
 */
export const columnExceptions = defineStatistic({
  name: 'column-exceptions',
  reveals: 'for each column, at how many sites it is constant or nearly so',
  params: z.strictObject({
    of: z.enum(['features', 'responses']),
    columns: columnsSchema,
    pooling: poolingSchema,
  }),
  length: ({ columns, pooling }) => columns.length * (pooling === 'pooled' ? 4 : 1),
  precision: () => COUNTS,
  compute: (rows, { of, columns, pooling }) =>
    exceptionCounts(seriesAt(rows.raw[of], columns), pooling, rows.context.minGroupRows),
});

/** How a column varies about the centres that the pooling uses. Sums over a `few` rows would expose them. */
export type Variation = 'none' | 'few' | 'enough';

export function readVariation(totals: Float64Array, pooling: Pooling, minGroupRows: number): Variation[] {
  const length = totals.length / (pooling === 'pooled' ? 4 : 1);
  const [others, voting, tags, squares] = split(totals, [length, length, length, length]);
  return Array.from(others, (count, j) => {
    const sitesDiffer = pooling === 'pooled' && voting[j] * squares[j] !== tags[j] ** 2;
    if (count >= minGroupRows || sitesDiffer) return 'enough';
    return count === 0 ? 'none' : 'few';
  });
}
