import { range } from '../../../base/lists.js';
import { rankFactor } from '../../../math/linalg/cholesky.js';
import { rowRange, submatrix, transpose, type Dense } from '../../../math/linalg/dense.js';
import {
  positiveEigen,
  RANK_TOLERANCE,
  symmetricEigenvalues,
  whitenedEigen,
  whitener,
  type Eigen,
} from '../../../math/linalg/eigen.js';
import { gram, multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { chiSquareTail } from '../../../math/special/distributions.js';
import type { DimensionTest } from '../../../toolkit/selectors/tests.js';
import { leastScore } from '../../../toolkit/tune.js';

/** The correlation matrix and the kernel's factor on the best columns, in the order of their ranks. */
export interface Leaders {
  correlation: Dense;
  factor: Dense;
}

/** Sets are tested at every size up to this one, and then at sizes that double. */
const EVERY_SIZE = 16;

function whiteningOn({ correlation }: Leaders, size: number): Dense {
  return whitener(positiveEigen(submatrix(correlation, range(size))));
}

/** The fewest leaders that span this many dimensions, if any do. */
export function fewestSpanning({ correlation }: Leaders, dimension: number): number | undefined {
  for (let size = dimension; size <= correlation.rows;) {
    const lacking = dimension - rankFactor(submatrix(correlation, range(size)), RANK_TOLERANCE).rows;
    if (lacking <= 0) return size;
    size += lacking;
  }
  return undefined;
}

/** SIR on the first `size` leaders, with a pair for each dimension that they span. */
export function sirOn(leaders: Leaders, size: number): Eigen {
  return whitenedEigen(gram(rowRange(leaders.factor, 0, size)), whiteningOn(leaders, size));
}

/** The eigenvalues of {@link sirOn}, one for each slice, and the dimensions that the columns span. */
export function spectrumOn(leaders: Leaders, size: number): { values: Float64Array; rank: number } {
  if (size === 0) return { values: new Float64Array(leaders.factor.cols), rank: 0 };
  const whitened = multiply(whiteningOn(leaders, size), rowRange(leaders.factor, 0, size));
  return { values: symmetricEigenvalues(gram(transpose(whitened))), rank: whitened.rows };
}

/** Chernoff's bound takes over where the tail underflows. */
function logTail(statistic: number, df: number): number {
  const tail = chiSquareTail(statistic, df);
  return tail > 1e-300 ? Math.log(tail) : (df * (1 + Math.log(statistic / df)) - statistic) / 2;
}

/**
 * Li's tests, allowing for the selection. Columns that were picked for their slice means would pass the plain test on
 * noise, so a set's p-value is multiplied by the number of sets of its size. That is too harsh on a long set with a few
 * good columns, so shorter sets of leaders are tried too, and their number is another factor.
 */
export function selectionTests(
  leaders: Leaders,
  kept: number,
  { rows, columns }: { rows: number; columns: number },
): DimensionTest[] {
  const freedom = leaders.factor.cols - 1;
  const sizes = range(kept + 1).filter(
    (size) => size > 0 && (size <= EVERY_SIZE || size === kept || Number.isInteger(Math.log2(size))),
  );
  const sets = sizes.map((size) => ({
    ...spectrumOn(leaders, size),
    logCount: Math.log(sizes.length) + sum(range(size).map((i) => Math.log((columns - i) / (i + 1)))),
  }));
  return range(Math.min(freedom, sets.at(-1)?.rank ?? 0)).map((dimension) => {
    const tests = sets
      .filter(({ rank }) => rank > dimension)
      .map(({ values, rank, logCount }) => {
        const statistic = rows * Math.max(0, sum(values.subarray(dimension)));
        const df = (rank - dimension) * (freedom - dimension);
        return { statistic, df, score: logTail(statistic, df) + logCount };
      });
    const { statistic, df, score: logP } = leastScore(tests);
    return { dimension, statistic, df, pValue: Math.min(1, Math.exp(logP)) };
  });
}
