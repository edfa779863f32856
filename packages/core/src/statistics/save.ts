import type { Term } from '../data/rows/reducers.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { fromRows, packTriangle, triangleLength, unpackTriangles } from '../math/linalg/dense.js';
import { concat } from '../math/linalg/vector.js';
import { defineStatistic, matrixSchema, momentParams, MOMENTS } from '../protocol/statistic.js';
import { saveTerms, sliceDepartures } from './save-terms.js';
import {
  labelsOf,
  ownSlices,
  ownSlicingSchema,
  sharedSlicingSchema,
  sliceCount,
  sliceSums,
  type SharedSlicing,
} from './slicing.js';

function sliceTriangles(rows: SiteRows, columns: number[], slicing: SharedSlicing, total = 1): Float64Array {
  const term: Term = (block) => block.trianglesByGroup(labelsOf(rows, slicing, block), sliceCount(slicing));
  return rows.sum(columns, term, total);
}

/** One triangle for each shared slice. */
export const sharedSliceGrams = defineStatistic({
  name: 'slice-covariances',
  reveals: 'the covariance matrix within each slice',
  params: momentParams.extend({ slicing: sharedSlicingSchema }),
  length: ({ columns, slicing }) => sliceCount(slicing) * triangleLength(columns.length),
  precision: () => MOMENTS,
  counting: { moments: true, bySlice: true },
  compute: (rows, { columns, total, slicing }) => sliceTriangles(rows, columns, slicing, total),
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
      unpackTriangles(sliceTriangles(rows, columns, slices.slicing), columns.length),
      sliceSums(rows, columns, slices),
      slices.counts,
    );
    const { kernel, tails } = saveTerms(departures, slices.counts, fromRows(basis), total);
    return concat([packTriangle(kernel), tails]);
  },
});
