import type { SiteRows } from '../data/rows/site-rows.js';
import { dense, fromRows, packTriangle, triangleLength, type Dense } from '../math/linalg/dense.js';
import { gram } from '../math/linalg/products.js';
import { axpy, concat, scale } from '../math/linalg/vector.js';
import { defineStatistic, matrixSchema, momentParams, MOMENTS } from '../protocol/statistic.js';
import { saveTerms, sliceDepartures } from './save-terms.js';
import {
  inSlice,
  labelsOf,
  ownSlices,
  ownSlicingSchema,
  sharedSlices,
  sharedSlicingSchema,
  sliceCount,
  sliceSums,
  type Slices,
} from './slicing.js';

function sliceGrams(rows: SiteRows, columns: number[], slices: Slices): Dense[] {
  const grams = slices.counts.map(() => dense(columns.length, columns.length));
  for (const { values, start } of rows.blocks(columns)) {
    const labels = labelsOf(rows, slices.slicing, start, values.cols);
    grams.forEach((total, h) => axpy(total.data, 1, gram(inSlice(values, labels, h)).data));
  }
  return grams;
}

/** One triangle for each shared slice. */
export const sharedSliceGrams = defineStatistic({
  name: 'slice-covariances',
  reveals: 'the covariance matrix within each slice',
  params: momentParams.extend({ slicing: sharedSlicingSchema }),
  length: ({ columns, slicing }) => sliceCount(slicing) * triangleLength(columns.length),
  precision: () => MOMENTS,
  counting: { moments: true, bySlice: true },
  compute: (rows, { columns, total, slicing }) =>
    scale(concat(sliceGrams(rows, columns, sharedSlices(rows, slicing)).map(packTriangle)), 1 / total),
});

/** {@link saveTerms} of the site's own slices, in a basis in which the pooled covariance is the identity. */
export const ownSaveTerms = defineStatistic({
  name: 'save-kernel',
  reveals: "how the covariance matrix varies over the sites' slices",
  params: momentParams.extend({ slicing: ownSlicingSchema, basis: matrixSchema }),
  length: ({ basis }) => triangleLength(basis.length) + basis.length,
  precision: ({ total, basis }) => ({ bound: 4 * total * basis.length, step: MOMENTS.step }),
  work: ({ columns: { length }, slicing }, rows) =>
    length ** 2 * (rows + Math.min(rows, slicing.most) * length),
  compute(rows, { columns, total, slicing, basis }) {
    const slices = ownSlices(rows, slicing);
    const departures = sliceDepartures(
      sliceGrams(rows, columns, slices),
      sliceSums(rows, columns, slices),
      slices.counts,
    );
    const { kernel, tails } = saveTerms(departures, slices.counts, fromRows(basis), total);
    return concat([packTriangle(kernel), tails]);
  },
});
