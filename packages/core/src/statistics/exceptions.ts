import * as z from 'zod';
import { concat, split } from '../linalg/vector.js';
import { poolingSchema, type Pooling } from '../site/frame.js';
import { rawColumns, type RowSource } from '../site/row-source.js';
import { columnsSchema, COUNTS, defineStatistic } from './statistic.js';

function forEachValue(
  source: RowSource,
  columns: readonly number[],
  visit: (j: number, value: number) => void,
): void {
  for (const { values } of source.blocks(columns)) {
    for (let j = 0; j < values.rows; j++) {
      for (let k = j * values.cols; k < (j + 1) * values.cols; k++)
        if (!Number.isNaN(values.data[k])) visit(j, values.data[k]);
    }
  }
}

/** Each column's majority value, if it has one (Boyer and Moore 1991), and how many rows differ from it. */
function majorities(
  source: RowSource,
  columns: readonly number[],
): { usual: Float64Array; others: Float64Array } {
  const usual = new Float64Array(columns.length).fill(NaN);
  const leads = new Float64Array(columns.length);
  const others = new Float64Array(columns.length);
  forEachValue(source, columns, (j, value) => {
    if (leads[j] === 0) usual[j] = value;
    leads[j] += value === usual[j] ? 1 : -1;
  });
  forEachValue(source, columns, (j, value) => void (others[j] += Number(value !== usual[j])));
  return { usual, others };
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
  compute(rows, { of, columns, pooling }) {
    const { minGroupRows } = rows.context;
    const { usual, others } = majorities(rawColumns(rows.raw, of), columns);
    const capped = others.map((count) => Math.min(count, minGroupRows));
    if (pooling === 'within') return capped;
    const voting = usual.map((value, j) => Number(!Number.isNaN(value) && others[j] < minGroupRows));
    const tags = usual.map((value, j) => (voting[j] ? tag(value) : 0));
    return concat([capped, voting, tags, tags.map((value) => value * value)]);
  },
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
