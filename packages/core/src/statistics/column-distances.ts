import * as z from 'zod';
import { row, transpose } from '../linalg/dense.js';
import { dot, scale } from '../linalg/vector.js';
import { centredDistances, pairedRows } from './distance-correlation.js';
import { defineStatistic, momentParams, MOMENTS } from './statistic.js';

function centred(values: ArrayLike<number>): Float64Array {
  return centredDistances(values.length, (i, j) => Math.abs(values[i] - values[j]));
}

/** For each column, its unbiased squared distance covariance with the response, then each one's with itself. */
export const columnResponseDistances = defineStatistic({
  name: 'column-response-distances',
  reveals: "each column's distance covariance with the response, over pairs of rows within sites",
  params: momentParams.extend({ responseScale: z.number().positive() }),
  length: ({ columns }) => 3 * columns.length,
  // No standardised value exceeds √total, and centring does not raise a sum of squares.
  precision: ({ total }) => ({ bound: 16 * total, step: MOMENTS.step }),
  compute(rows, { columns, total, responseScale }) {
    const sums = new Float64Array(3 * columns.length);
    if (rows.count < Math.max(4, rows.context.minGroupRows)) return sums;
    const { x, y } = pairedRows(rows, columns);
    const [byColumn, response] = [transpose(x), centred(y.map((value) => value / responseScale))];
    const spread = dot(response, response);
    columns.forEach((_, c) => {
      const own = centred(row(byColumn, c));
      sums.set([dot(own, response), dot(own, own), spread], 3 * c);
    });
    return scale(sums, (2 * rows.count) / (y.length * (y.length - 3) * total));
  },
});
