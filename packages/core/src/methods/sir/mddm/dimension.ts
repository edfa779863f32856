import {
  addScaled,
  fromRows,
  identity,
  scaleRows,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { symmetricEigenvalues } from '../../../math/linalg/eigen.js';
import { apply, gram, multiply } from '../../../math/linalg/products.js';
import { lq } from '../../../math/linalg/qr.js';
import type { SparseEigenpair } from '../../../math/solvers/sparse-eigen.js';
import { weightedChiSquareTail } from '../../../math/special/weighted-chi-square.js';
import { testInTurn, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import { rowSquares } from '../shared/loadings.js';

export type RankTest = Pick<DimensionTest, 'dimension' | 'pValue'>;

/** Simes's rule looks at no more columns than this. */
const MAX_COLUMNS = 100;

/**
 * If these directions are all there are, a column's covariances with the features h lie in the span of the scores'.
 * What is left, squared and times n, is about a weighted sum of χ² variables. Simes's rule joins the columns' tests.
 */
function pValueBeyond(
  found: readonly Float64Array[],
  factor: Dense,
  variances: Float64Array,
  rows: number,
): number {
  let rest = identity(factor.rows);
  if (found.length > 0)
    rest = addScaled(rest, -1, gram(transpose(lq(fromRows(found.map((each) => apply(factor, each)))).basis)));
  const weights = symmetricEigenvalues(gram(transpose(scaleRows(rest, variances.map(Math.sqrt))))).filter(
    (weight) => weight > 1e-12 * variances[0],
  );
  const left = rowSquares(transpose(multiply(rest, factor)));
  const largest = left.toSorted((a, b) => b - a).slice(0, MAX_COLUMNS);
  return Math.min(
    1,
    ...largest.map((value, i) => (weightedChiSquareTail(rows * value, weights) * left.length) / (i + 1)),
  );
}

/** Takes directions from `pairs` for as long as a test finds more to explain. `factor` is cov(h, x). */
export function testDimension(
  pairs: Iterator<SparseEigenpair, void>,
  factor: Dense,
  variances: Float64Array,
  { rows, level }: { rows: number; level: number },
): Promise<{ dimension: number; tests: RankTest[] }> {
  const found: Float64Array[] = [];
  // With no further direction to take, K stands whatever the test says.
  const accepts = (pValue: number): boolean => {
    const next = pValue <= level && pairs.next().value;
    if (next) found.push(next.vector);
    return !next;
  };
  return testInTurn({ most: Math.min(factor.rows, factor.cols), accepts }, (dimension) => ({
    dimension,
    pValue: pValueBeyond(found, factor, variances, rows),
  }));
}
