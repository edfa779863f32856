import { range } from '../base/lists.js';
import { fromRows, row, type Dense } from '../math/linalg/dense.js';
import { axpy, dot, sum } from '../math/linalg/vector.js';
import { defineStatistic, momentParams, MOMENTS } from '../protocol/statistic.js';
import { MAX_PAIRED_ROWS, PAIR_STEP } from './distance-correlation.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from './slicing.js';

/** Columns by rows in; for each column, its unbiased squared distance covariance with the rest, then each one's with itself. */
function withTheRest(x: Dense): Float64Array {
  const n = x.cols;
  const squares = new Float64Array((n * (n - 1)) / 2);
  const eachPair = (visit: (i: number, j: number, k: number) => void): void => {
    for (let i = 0, k = 0; i < n; i++) for (let j = 0; j < i; j++, k++) visit(i, j, k);
  };
  const columns = range(x.rows).map((c) => row(x, c));
  for (const own of columns) eachPair((i, j, k) => (squares[k] += (own[i] - own[j]) ** 2));
  const covariance = (pairs: number, a: Float64Array, b: Float64Array): number =>
    (2 * pairs - (2 * dot(a, b)) / (n - 2) + (sum(a) * sum(b)) / ((n - 1) * (n - 2))) / (n * (n - 3));
  return fromRows(
    columns.map((own) => {
      const [a, b, pairs] = [new Float64Array(n), new Float64Array(n), new Float64Array(3)];
      eachPair((i, j, k) => {
        const near = Math.abs(own[i] - own[j]);
        const far = Math.sqrt(Math.max(0, squares[k] - near * near));
        a[i] += near;
        a[j] += near;
        b[i] += far;
        b[j] += far;
        pairs[0] += near * far;
        pairs[1] += near * near;
        pairs[2] += far * far;
      });
      return [covariance(pairs[0], a, b), covariance(pairs[1], a, a), covariance(pairs[2], b, b)];
    }),
  ).data;
}

/** Slices by columns by three. Rows are paired within a block and a slice, and each such group is weighted by its size. */
export const columnDependence = defineStatistic({
  name: 'column-dependence',
  reveals:
    'the distance covariance of each column with all others, over pairs of rows within sites and slices',
  params: momentParams.extend({ slicing: sharedSlicingSchema }),
  length: ({ columns, slicing }) => 3 * columns.length * sliceCount(slicing),
  precision: ({ columns, total }) => ({ bound: 16 * total * columns.length, step: MOMENTS.step }),
  // A row is paired with no more than the others of its block and slice.
  work: ({ columns }, rows) => rows * columns.length * MAX_PAIRED_ROWS * PAIR_STEP,
  compute(rows, { columns, total, slicing }) {
    const width = 3 * columns.length;
    const sums = new Float64Array(width * sliceCount(slicing));
    for (const block of rows.rowBlocks(columns)) {
      const labels = labelsOf(rows, slicing, block);
      for (let h = 0; h < sliceCount(slicing); h++) {
        const members = range(labels.length).filter((i) => labels[i] === h);
        if (members.length < Math.max(4, rows.context.minGroupRows)) continue;
        const count = Math.min(members.length, Math.max(MAX_PAIRED_ROWS, rows.context.minGroupRows));
        const paired = range(count).map((i) => members[Math.floor((i * members.length) / count)]);
        const x = fromRows(columns.map((_, j) => paired.map((i) => row(block.x, j)[i])));
        axpy(sums.subarray(h * width, (h + 1) * width), members.length / total, withTheRest(x));
      }
    }
    return sums;
  },
});
