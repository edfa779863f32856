import * as z from 'zod';
import { row, transpose } from '../math/linalg/dense.js';
import { axpy, dot, scale } from '../math/linalg/vector.js';
import { COUNTS, defineStatistic, momentParams, MOMENTS } from '../protocol/statistic.js';
import { centredDistances, pairedRows, pairedSamples, pairWork } from './distance-correlation.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from './slicing.js';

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
  work: ({ columns }, rows) => columns.length * pairWork(rows),
  compute(rows, { columns, total, responseScale }) {
    const sums = new Float64Array(3 * columns.length);
    if (rows.count < Math.max(4, rows.context.minGroupRows)) return sums;
    const samples = pairedSamples(rows);
    for (const places of samples) {
      const { x, y } = pairedRows(rows, columns, places);
      const [byColumn, response] = [transpose(x), centred(y.map((value) => value / responseScale))];
      const spread = dot(response, response);
      const products = columns.flatMap((_, c) => {
        const own = centred(row(byColumn, c));
        return [dot(own, response), dot(own, own), spread];
      });
      axpy(sums, 2 / (y.length * (y.length - 3)), Float64Array.from(products));
    }
    return scale(sums, rows.count / (samples.length * total));
  },
});

/** For each slice, the sites that would add to `columnDependence`, which pairs rows within a block. */
export const slicePairingSites = defineStatistic({
  name: 'slice-pairing-sites',
  reveals: 'how many sites have enough rows to pair in each slice',
  params: z.strictObject({ slicing: sharedSlicingSchema }),
  length: ({ slicing }) => sliceCount(slicing),
  precision: () => COUNTS,
  compute(rows, { slicing }) {
    const able = new Float64Array(sliceCount(slicing));
    for (const block of rows.rowBlocks([0])) {
      const counts = new Int32Array(able.length);
      for (const label of labelsOf(rows, slicing, block))
        if (++counts[label] >= Math.max(4, rows.context.minGroupRows)) able[label] = 1;
    }
    return able;
  },
});
