/** A number of columns or loadings from the principal components, for want of a rule in the paper. */
import * as z from 'zod';
import { range } from '../../../base/lists.js';
import { at, rowRange, scaleRows, tabulate } from '../../../math/linalg/dense.js';
import { multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { varimax } from '../../../math/solvers/varimax.js';
import { chiSquareTail } from '../../../math/special/distributions.js';
import type { Spectrum } from '../shared/factors/spectrum.js';

/** The cap is meant as an upper bound, so the rate is a lenient one. */
const FALSE_DISCOVERIES = 0.1;

/** By Benjamini and Hochberg's rule. */
function discoveries(statistics: readonly number[], df: number): number {
  const tails = statistics.map((value) => chiSquareTail(value, df)).sort((a, b) => a - b);
  return tails.findLastIndex((tail, i) => tail * tails.length <= FALSE_DISCOVERIES * (i + 1)) + 1;
}

/**
 * Tests each column's correlation with the components' scores, less its own part in them. For an eigenpair (λ, v) of
 * the correlation matrix that is about v_j (λ − 1) / √λ, and for a column of noise it has variance 1 / n.
 */
export function autoSparsity(
  { values, vectors }: Spectrum,
  rank: number,
  rows: number,
  pattern: 'group' | 'element',
): number {
  const leading = rowRange(vectors, 0, rank);
  const z = tabulate(
    rank,
    leading.cols,
    (k, j) => at(leading, k, j) * Math.max(0, values[k] - 1) * Math.sqrt(rows / values[k]),
  );
  // A component of one column would only repeat that column.
  const least = Math.min(2 * rank, z.cols);
  if (pattern === 'group') {
    const squares = range(z.cols).map((j) => sum(range(rank).map((k) => at(z, k, j) ** 2)));
    return Math.max(least, discoveries(squares, rank));
  }
  const turned = multiply(varimax(scaleRows(leading, values.map(Math.sqrt))), z);
  return Math.max(
    least,
    discoveries(
      Array.from(turned.data, (value) => value ** 2),
      1,
    ),
  );
}
