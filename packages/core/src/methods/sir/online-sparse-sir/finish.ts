/** What is read off the state after the last batch: K, and the sparse directions. */

import { range } from '../../../base/lists.js';
import { at, pickRows, row, tabulate, transpose } from '../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../math/linalg/eigen.js';
import { spreadEntries } from '../../../math/linalg/places.js';
import { apply, gram } from '../../../math/linalg/products.js';
import { argmax, norm, sum } from '../../../math/linalg/vector.js';
import { chiSquareCritical, chiSquareTail } from '../../../math/special/distributions.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { DimensionTest } from '../../../toolkit/selectors/tests.js';
import { rowSquares } from '../shared/loadings.js';
import { deviationsOf, meanOf } from './moments.js';
import type { OnlineOptions } from './options.js';
import type { OnlineState, Track } from './state.js';
import { orthonormalize } from './trackers.js';

/**
 * With k directions, every column's slice means lie in one space of k patterns, and what is left of them is about χ².
 * The test takes the column with most left, under Bonferroni's bound, which needs no covariance between columns.
 */
export function columnTests(state: OnlineState, count: number, level: number): DimensionTest[] {
  const { counts, squares } = state;
  const [rows, mean, deviations] = [sum(counts), meanOf(state), deviationsOf(state)];
  const scores = tabulate(mean.length, counts.length, (j, h) => {
    const variance = squares[j] / rows - mean[j] ** 2;
    return counts[h] > 0 ? (rows * at(deviations, h, j)) / Math.sqrt(counts[h] * variance) : 0;
  });
  const totals = rowSquares(scores);
  // Columns of noise would blur the patterns.
  const critical = chiSquareCritical(level / totals.length, counts.length - 1);
  const strong = range(totals.length).filter((j) => totals[j] >= critical);
  const basis = pickRows(scores, strong.length > 0 ? strong : [argmax(totals)]);
  const { vectors } = symmetricEigen(gram(transpose(basis)));
  let left = totals;
  return range(count).map((dimension) => {
    const [statistic, df] = [Math.max(0, left[argmax(left)]), counts.length - 1 - dimension];
    if (dimension < basis.rows) {
      const parts = apply(scores, row(vectors, dimension));
      left = left.map((value, j) => value - parts[j] ** 2);
    }
    return { dimension, statistic, df, pValue: Math.min(1, totals.length * chiSquareTail(statistic, df)) };
  });
}

function thresholded({ coefficients, noise }: Track, { threshold }: OnlineOptions): Float64Array {
  const sizes = coefficients.map(Math.abs);
  const largest = sizes[argmax(sizes)];
  const least =
    threshold === 'auto' ? Math.min(largest, Math.sqrt(noise * Math.log(sizes.length))) : threshold * largest;
  return Float64Array.from(coefficients, (value, j) => (sizes[j] >= least ? value : 0));
}

/** The directions after the final threshold, which the state never sees. None lies in the span of the earlier ones. */
export function sparseDirections(
  context: FitContext,
  options: OnlineOptions,
  tracks: readonly Track[],
): Float64Array[] {
  const kept: Float64Array[] = [];
  const isNew = (direction: Float64Array): boolean =>
    norm(orthonormalize([...kept, direction])[kept.length]) > 0;
  const alone = (column: number): Float64Array => spreadEntries([1], [column], context.columns.length);
  tracks.forEach((track, k) => {
    const direction = thresholded(track, options);
    if (isNew(direction)) return void kept.push(direction);
    const cause = `Gravity and the threshold left nothing new in direction ${k + 1}`;
    if (context.dimension === 'auto') return context.notice(`${cause}, so it was dropped.`);
    context.notice(`${cause}, so it is its eigenvector's strongest column. Ask for fewer directions.`);
    const order = context.columns.toSorted((i, j) => Math.abs(track.vector[j]) - Math.abs(track.vector[i]));
    kept.push(alone(order.find((j) => isNew(alone(j))) ?? 0));
  });
  return kept;
}
