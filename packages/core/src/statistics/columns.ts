import * as z from 'zod';
import { columnsSchema, numbersSchema, range } from '../base/lists.js';
import { Random } from '../base/random.js';
import { frameSchema, poolingSchema } from '../data/rows/frame.js';
import { seriesAt } from '../data/rows/row-source.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { summaryOf } from '../data/series/aggregates.js';
import { meanOf, offsetFrom, type Summary } from '../data/series/summary.js';
import { fromRows, unpackTriangle } from '../math/linalg/dense.js';
import { multiply } from '../math/linalg/products.js';
import { concat, scale } from '../math/linalg/vector.js';
import { COUNTS, defineStatistic, momentParams, WIDE } from '../protocol/statistic.js';

const rawParams = z.strictObject({ of: z.enum(['features', 'responses']), columns: columnsSchema });

function eachSummary(
  { raw }: SiteRows,
  { of, columns }: z.infer<typeof rawParams>,
  valueOf: (summary: Summary, j: number) => number,
): Float64Array {
  return Float64Array.from(
    seriesAt(raw[of], columns).map((series, j) => {
      const summary = summaryOf(series);
      return summary.count > 0 ? valueOf(summary, j) : 0;
    }),
  );
}

/** Rows used and rows omitted; then for each column its values that are present, and the rows at sites that have any. */
export const columnCounts = defineStatistic({
  name: 'column-counts',
  reveals: 'the number of rows and of gaps in each column, and the size of a site that lacks a column',
  params: rawParams,
  length: ({ columns }) => 2 + 2 * columns.length,
  precision: () => COUNTS,
  compute(rows, params) {
    const counts = eachSummary(rows, params, ({ count }) => count);
    return concat([
      [rows.count, rows.raw.omitted ?? 0],
      counts,
      counts.map((count) => (count > 0 ? rows.count : 0)),
    ]);
  },
});

/** With gaps filled by the site's mean; zero at a site that has no value. */
export const columnSums = defineStatistic({
  name: 'column-sums',
  reveals: "each column's mean",
  params: rawParams,
  length: ({ columns }) => columns.length,
  precision: () => WIDE,
  counting: { moments: true },
  compute: (rows, params) => eachSummary(rows, params, (summary) => meanOf(summary) * rows.count),
});

/** How many rows have each of these levels, whose columns hold 0, 1 or a gap. */
export const levelCounts = defineStatistic({
  name: 'level-counts',
  reveals: 'the number of rows at each level of a category',
  params: z.strictObject({ columns: columnsSchema }),
  length: ({ columns }) => columns.length,
  precision: () => COUNTS,
  compute: (rows, { columns }) =>
    eachSummary(rows, { of: 'features', columns }, (summary) => Math.round(summary.count * meanOf(summary))),
});

/** About the site's own mean, or about the pooled one. */
export const columnSquares = defineStatistic({
  name: 'column-squares',
  reveals: "each column's variance",
  params: rawParams.extend({ means: numbersSchema, pooling: poolingSchema }),
  length: ({ columns }) => columns.length,
  precision: () => WIDE,
  counting: { moments: true },
  compute: (rows, { means, pooling, ...params }) =>
    eachSummary(
      rows,
      params,
      (summary, j) =>
        summary.squares + (pooling === 'within' ? 0 : rows.count * offsetFrom(summary, means[j]) ** 2),
    ),
});

/** Tells the sites the frame that later statistics work in. Nothing comes back. */
export const standardize = defineStatistic({
  name: 'standardize',
  reveals: '',
  params: frameSchema,
  length: () => 0,
  precision: () => COUNTS,
  changesState: true,
  compute(rows, frame) {
    rows.standardize(frame);
    return new Float64Array(0);
  },
});

export const FINGERPRINTS = 2;
const MAX_IN_WAREHOUSE = 500;

/** Σ w for fixed public vectors w. Copies of a column agree in it, which finds them without forming Σ. */
export const columnFingerprints = defineStatistic({
  name: 'column-fingerprints',
  reveals: 'two fixed combinations of the rows of the covariance matrix',
  params: momentParams,
  length: ({ columns }) => FINGERPRINTS * columns.length,
  precision: ({ columns }) => ({ bound: 2 * columns.length, step: 1e-13 }),
  counting: { moments: true },
  compute(rows, { columns, total }) {
    const random = Random.seeded(0, 'fingerprints');
    const weights = fromRows(range(FINGERPRINTS).map(() => columns.map(() => 2 * random.uniform() - 1)));
    // A database that is about to sum all products sums them once.
    if (rows.inWarehouse(columns) && columns.length <= MAX_IN_WAREHOUSE)
      return scale(multiply(weights, unpackTriangle(rows.triangle(columns), columns.length)).data, 1 / total);
    return rows.sum(columns, (block) => block.cross(multiply(weights, block.x)), total);
  },
});
