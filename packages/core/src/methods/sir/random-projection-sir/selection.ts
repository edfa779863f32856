import { range } from '../../../base/lists.js';
import { sum } from '../../../math/linalg/vector.js';
import { chiSquareTail } from '../../../math/special/distributions.js';
import type { DimensionTest } from '../../../toolkit/selectors/tests.js';
import { tuningOf, type Tuning } from '../../../toolkit/tune.js';
import { SubsetSolver, type FactoredMoments } from './subsets.js';

/** Keeps a logarithm finite. */
const TINY = 1e-12;

/** The paper's criterion on the first `dimension` of these independent columns, and with each further one. */
export function tuneSparsity(
  moments: FactoredMoments,
  columns: readonly number[],
  dimension: number,
  rows: number,
  criterion: 'aic' | 'bic',
): Tuning {
  const solver = new SubsetSolver(moments, columns.length);
  const price = (dimension * (criterion === 'aic' ? 2 : Math.log(rows))) / rows;
  const points = range(columns.length - dimension + 1).map((extra) => {
    const count = dimension + extra;
    const trace = solver.score(columns.slice(0, count), dimension, -Infinity);
    return { value: count, score: price * extra - Math.log(Math.max(trace, TINY)), selected: count };
  });
  return tuningOf('sparsity', criterion.toUpperCase(), points);
}

/**
 * Whether there are more than `dimension` directions: Bartlett's test on the columns `inUse`, joined by the first m
 * others of the `order`, at the best m. As the search chose those, a p-value is multiplied by the number of such
 * choices, and by (m + 1)(m + 2), whose inverses add up to 1.
 */
export function testFurtherDirection(
  { covariance, factor }: FactoredMoments,
  { inUse, order, most }: { inUse: readonly number[]; order: readonly number[]; most: number },
  dimension: number,
  rows: number,
): DimensionTest {
  const solver = new SubsetSolver({ covariance, factor }, Math.max(most, inUse.length));
  const columns = solver.independent([...inUse, ...order]);
  const slices = factor.cols;
  let best = { dimension, statistic: 0, df: 0, pValue: Infinity };
  let logChoices = 0;
  for (let count = inUse.length; count <= columns.length; count++) {
    const added = count - inUse.length;
    if (added > 0) logChoices += Math.log((factor.rows - count + 1) / added);
    if (count <= dimension) continue;
    const rest = solver.solve(columns.slice(0, count)).values.subarray(dimension);
    const statistic =
      (rows - 1 - (count + slices) / 2) * sum(rest.map((value) => -Math.log(Math.max(1 - value, TINY))));
    const df = (count - dimension) * (slices - 1 - dimension);
    const pValue = Math.exp(Math.log(chiSquareTail(statistic, df)) + logChoices) * (added + 1) * (added + 2);
    if (pValue < best.pValue) best = { dimension, statistic, df, pValue };
  }
  return { ...best, pValue: Math.min(1, best.pValue) };
}
