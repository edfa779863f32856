import { range } from '../../../base/lists.js';
import {
  addScaled,
  fromRows,
  identity,
  row,
  scaleRows,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { symmetricEigenvalues } from '../../../math/linalg/eigen.js';
import { apply, gram, multiply } from '../../../math/linalg/products.js';
import { lq } from '../../../math/linalg/qr.js';
import { dot } from '../../../math/linalg/vector.js';
import type { SparseEigenpair } from '../../../math/solvers/sparse-eigen.js';
import { weightedChiSquareTail } from '../../../math/special/weighted-chi-square.js';

/** A test that there are no more than `dimension` directions. */
interface RankTest {
  dimension: number;
  pValue: number;
}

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
  const left = transpose(multiply(rest, factor));
  const largest = range(left.rows)
    .map((j) => rows * dot(row(left, j), row(left, j)))
    .sort((a, b) => b - a)
    .slice(0, MAX_COLUMNS);
  return Math.min(
    1,
    ...largest.map((value, i) => (weightedChiSquareTail(value, weights) * left.rows) / (i + 1)),
  );
}

/** Takes directions from `pairs` for as long as a test finds more to explain. `factor` is cov(h, x). */
export function testDimension(
  pairs: Iterator<SparseEigenpair, void>,
  { factor, variances, rows, level }: { factor: Dense; variances: Float64Array; rows: number; level: number },
): { dimension: number; tests: RankTest[] } {
  const found: Float64Array[] = [];
  const tests: RankTest[] = [];
  while (found.length < Math.min(factor.rows, factor.cols)) {
    const pValue = pValueBeyond(found, factor, variances, rows);
    tests.push({ dimension: found.length, pValue });
    const next = pValue <= level && pairs.next().value;
    if (!next) break;
    found.push(next.vector);
  }
  return { dimension: found.length, tests };
}
