import { range } from '../../../base/lists.js';
import { at, pickRows, row, tabulate, transpose } from '../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../math/linalg/eigen.js';
import { apply, gram } from '../../../math/linalg/products.js';
import { argmax, sum } from '../../../math/linalg/vector.js';
import { chiSquareCritical, chiSquareTail } from '../../../math/special/distributions.js';
import type { DimensionTest } from '../../../toolkit/selectors/tests.js';
import { rowSquares } from '../shared/loadings.js';
import { deviationsOf, meanOf } from './moments.js';
import type { OnlineState } from './state.js';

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
