import * as z from 'zod';
import { columnsSchema } from '../base/lists.js';
import { row } from '../math/linalg/dense.js';
import { concat, sum } from '../math/linalg/vector.js';
import { countBelow } from '../math/ranks/slicing.js';
import { COUNTS, defineStatistic } from '../protocol/statistic.js';

const ascending = z
  .array(z.number())
  .refine((values) => values.every((value, i) => i === 0 || value >= values[i - 1]));

/** For each column in turn, how many standardised values are at most each of its thresholds. */
export const columnHistograms = defineStatistic({
  name: 'column-histograms',
  reveals:
    'a histogram of each column, which places single values in intervals and closely locates values that many rows share',
  params: z
    .strictObject({
      columns: columnsSchema,
      thresholds: z.array(ascending),
      /** The values are about the pooled mean, even if sites centre by themselves. */
      uncentred: z.literal(true).optional(),
    })
    .refine(({ columns, thresholds }) => columns.length === thresholds.length),
  length: ({ thresholds }) => sum(thresholds.map(({ length }) => length)),
  precision: () => COUNTS,
  compute(rows, { columns, thresholds, uncentred }) {
    const offsets = uncentred ? rows.centreOffsets(columns) : new Float64Array(columns.length);
    const counts = thresholds.map(({ length }) => new Float64Array(length + 1));
    for (const { values } of rows.blocks(columns))
      thresholds.forEach((own, j) => {
        for (const value of row(values, j)) counts[j][countBelow(own, value + offsets[j])]++;
      });
    for (const own of counts) for (let i = 1; i < own.length; i++) own[i] += own[i - 1];
    return concat(counts.map((own) => own.subarray(0, -1)));
  },
});
