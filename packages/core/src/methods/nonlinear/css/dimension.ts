import { range } from '../../../base/lists.js';
import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import {
  addScaled,
  addToDiagonal,
  at,
  identity,
  rowRange,
  submatrix,
  tabulate,
  toRows,
  type Dense,
} from '../../../math/linalg/dense.js';
import { symmetricEigen, whitener } from '../../../math/linalg/eigen.js';
import { apply, congruence, crossProduct, gram, multiply } from '../../../math/linalg/products.js';
import { dot } from '../../../math/linalg/vector.js';
import { chiSquareTail } from '../../../math/special/distributions.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { DimensionTest } from '../../../toolkit/selectors/tests.js';
import { columnRange, linearize, type Evaluation, type IndexProblem } from './evaluation.js';
import { residualSpread } from './statistics.js';

/** A residual variance below this is an exact fit, which whitening must not blow up. */
const FLOOR = 1e-6;

function residualWhitener(covariance: Dense): Dense {
  const { values, vectors } = symmetricEigen(covariance);
  return whitener({ values: values.map((value) => Math.max(value, FLOOR)), vectors });
}

/**
 * Tests that R vanishes near these directions. The statistic is the squared norm of the whitened R, less what a
 * Gauss-Newton step would remove, and is rescaled for residuals of z and h that are large in the same rows.
 */
export async function residualTest(
  context: FitContext,
  problem: IndexProblem,
  evaluation: Evaluation,
  tested: Dense,
): Promise<DimensionTest> {
  const { directions, complement, coefficients, explained } = evaluation;
  const { rows: dimension, cols: p } = directions;
  const [k, t, s] = [coefficients.rows, tested.rows, coefficients.cols - p];
  const ofColumns = congruence(complement, addScaled(identity(p), -1, submatrix(explained, range(p))));
  const ofResponse = addScaled(tested, -1, columnRange(rowRange(explained, p, p + t), p, p + t));
  const left = multiply(residualWhitener(ofColumns), complement);
  const right = multiply(residualWhitener(ofResponse), rowRange(identity(s), 0, t));

  const { values, jacobian } = linearize(evaluation, (matrix) => crossProduct(multiply(left, matrix), right));
  const gradient = apply(jacobian, values);
  const curvature = gram(jacobian);
  const ridge = 1e-10 * (1 + dot(jacobian.data, jacobian.data));
  const removed =
    dimension > 0 ? dot(gradient, choleskySolve(cholesky(addToDiagonal(curvature, ridge)), gradient)) : 0;

  // The residuals of `count` variables from `first` on, as combinations of (G, z, h).
  const residuals = (first: number, count: number): Dense =>
    tabulate(count, k + p + s, (i, j) =>
      j < k ? -at(coefficients, j, first + i) : Number(j === k + first + i),
    );
  const [spread] = await context.federation.sum(residualSpread, {
    ...problem,
    directions: toRows(directions),
    left: toRows(multiply(left, residuals(0, p))),
    right: toRows(multiply(right, residuals(p, s))),
  });
  const inflation = Math.max(1, spread / values.length);
  const statistic = ((context.rows - k) * Math.max(0, dot(values, values) - removed)) / inflation;
  const df = (p - dimension) * (t - dimension);
  return { dimension, statistic, df, pValue: chiSquareTail(statistic, df) };
}
