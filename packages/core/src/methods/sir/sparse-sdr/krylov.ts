import { fromRows, transpose, type Dense } from '../../../math/linalg/dense.js';
import { symmetricEigenvalues } from '../../../math/linalg/eigen.js';
import { apply, gram } from '../../../math/linalg/products.js';
import { axpy, dot, norm, scale } from '../../../math/linalg/vector.js';
import { dimensionTests, type DimensionTest } from '../../../toolkit/selectors/tests.js';

/** A shorter vector is rounding. */
const NEGLIGIBLE = 1e-9;
/** Each power is at most this share of the length of the one before. */
const DECAY = 0.5;

/**
 * Σ u u' over u = c, Sc, S²c, ..., in whitened columns. A large S is first scaled down, which keeps the span.
 * Otherwise the high powers, which are mostly noise, would drown the first.
 */
export function krylovKernel(hessian: Dense, slopes: Float64Array): Dense {
  const stretch = Math.max(1, ...symmetricEigenvalues(hessian).map((value) => Math.abs(value) / DECAY));
  const powers = [slopes];
  for (let k = 1; k < hessian.rows; k++) powers.push(scale(apply(hessian, powers[k - 1]), 1 / stretch));
  return gram(transpose(fromRows(powers)));
}

/**
 * Whether each step of Lanczos's iteration leaves the span of the steps before it by more than noise. The noise is
 * approximated for normal columns and a quadratic mean: that of S q itself, and what q inherits from the last step.
 */
export function krylovTests(hessian: Dense, slopes: Float64Array, rows: number): DimensionTest[] {
  const explained = dot(slopes, slopes);
  const basis: Float64Array[] = [];
  const statistics = [rows * explained];
  let step = slopes;
  let noise = Math.max(0, 1 - explained);
  while (statistics.length < hessian.rows && norm(step) > NEGLIGIBLE) {
    const length = norm(step);
    const unit = step.map((value) => value / length);
    basis.push(unit);
    step = apply(hessian, unit);
    noise = 1 + dot(slopes, unit) ** 2 + 2 * dot(step, step) + noise * (dot(step, unit) / length) ** 2;
    for (const earlier of basis) axpy(step, -dot(step, earlier), earlier);
    statistics.push((rows * dot(step, step)) / noise);
  }
  return dimensionTests(statistics.length, (k) => ({ statistic: statistics[k], df: hessian.rows - k }));
}
