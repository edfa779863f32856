/** What prepares a method that reads raw cells. Columns are numbered as in the schema. */
import * as z from 'zod';
import { columnsSchema, numbersSchema } from '../base/lists.js';
import { seriesAt } from '../data/rows/row-source.js';
import { summaryOf } from '../data/series/aggregates.js';
import { pieces } from '../data/series/series.js';
import { meanOf, squaresAbout } from '../data/series/summary.js';
import { FAMILIES, familySchema } from '../math/special/families.js';
import type { Precision } from '../protocol/ring.js';
import { COUNTS, defineStatistic, WIDE } from '../protocol/statistic.js';

/** Sums over raw cells, not divided by the count of rows. It has room for the largest mean of a trial step, e⁴⁰. */
export const CELL_SUMS: Precision = { bound: 2 ** 104, step: 2 ** -44 };

export const strayCells = defineStatistic({
  name: 'stray-cells',
  reveals: 'how many values in each column are not 0 or 1, or are not counts',
  params: z.strictObject({ columns: columnsSchema, family: familySchema }),
  length: ({ columns }) => columns.length,
  precision: () => COUNTS,
  compute: ({ raw }, { columns, family }) =>
    Float64Array.from(seriesAt(raw.features, columns), (series) => {
      let strays = 0;
      for (const [values] of pieces(series))
        for (const value of values) if (!Number.isNaN(value) && !FAMILIES[family].holds(value)) strays++;
      return strays;
    }),
});

export const observedSums = defineStatistic({
  name: 'observed-sums',
  reveals: "the mean of each column's observed values",
  params: z.strictObject({ columns: columnsSchema }),
  length: ({ columns }) => columns.length,
  precision: () => WIDE,
  counting: { moments: true },
  compute: ({ raw }, { columns }) =>
    Float64Array.from(seriesAt(raw.features, columns).map(summaryOf), (summary) =>
      summary.count > 0 ? summary.count * meanOf(summary) : 0,
    ),
});

export const observedSquares = defineStatistic({
  name: 'observed-squares',
  reveals: "the variance of each column's observed values",
  params: z
    .strictObject({ columns: columnsSchema, means: numbersSchema })
    .refine(({ columns, means }) => means.length === columns.length),
  length: ({ columns }) => columns.length,
  precision: () => WIDE,
  counting: { moments: true },
  compute: ({ raw }, { columns, means }) =>
    Float64Array.from(seriesAt(raw.features, columns), (series, j) =>
      squaresAbout(summaryOf(series), means[j]),
    ),
});

/** A method with `cells` lists these among its statistics. */
export const CELL_STATISTICS = [strayCells, observedSums, observedSquares];
