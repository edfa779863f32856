import { pickRows, submatrix } from '../../../math/linalg/dense.js';
import { positiveEigen, whitener } from '../../../math/linalg/eigen.js';
import { multiply } from '../../../math/linalg/products.js';
import { argmax, dot, sum } from '../../../math/linalg/vector.js';
import { chiSquareTail, chiSquareToNormal } from '../../../math/special/distributions.js';
import { eigenvalueBic } from '../../../toolkit/selectors/criteria.js';
import { dimensionTests, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import type { Scoring } from './backfit.js';
import type { CurveMoments } from './moments.js';

/** A line; a line and a U; and any curve. */
const TESTED_MODES = [1, 2, Infinity];
/** The degrees of freedom that a smoothed mode spends. Set by simulation: at 1, weak second directions are lost. */
const MODE_COST = 0.5;

/** Wang and Zhu's criterion, on the squared canonical correlations. It gives at least 1. */
export function curveBic(values: Float64Array, rows: number): number {
  return eigenvalueBic(values, Math.log(rows) / rows);
}

/** Whether the slices differ at all, in modes that were not fitted to the response. The best test pays for the others. */
function anyDirection({ rows, columns, covariance, between }: CurveMoments): DimensionTest {
  const sets = TESTED_MODES.map((modes) =>
    columns.flatMap(({ start, roughness }) => roughness.slice(0, modes).map((_, m) => start + m)),
  ).filter((places, i, all) => i === 0 || places.length > all[i - 1].length);
  const tests = sets.map((places) => {
    const whitening = whitener(positiveEigen(submatrix(covariance, places)));
    const { data } = multiply(whitening, pickRows(between, places));
    const [statistic, df] = [rows * dot(data, data), whitening.rows * (between.cols - 1)];
    return { dimension: 0, statistic, df, pValue: Math.min(1, sets.length * chiSquareTail(statistic, df)) };
  });
  return tests[argmax(tests.map(({ statistic, df }) => chiSquareToNormal(statistic, df)))];
}

/** After the first, these are SIR's tests on all eigenvalues of the fitted curves, with an allowance for the fitting. */
export function curveTests(moments: CurveMoments, { values, rank }: Scoring, count: number): DimensionTest[] {
  const { rows, columns, covariance, between } = moments;
  const spent = Math.round(MODE_COST * (covariance.rows - columns.length));
  const tests = dimensionTests(count, (k) => ({
    statistic: rows * sum(values.subarray(k)),
    df: (rank - k) * (between.cols - 1 - k) + spent,
  }));
  return [anyDirection(moments), ...tests.slice(1)];
}
