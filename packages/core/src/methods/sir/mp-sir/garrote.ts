import { range } from '../../../base/lists.js';
import { choleskySolve, tryCholesky } from '../../../math/linalg/cholesky.js';
import { at, submatrix, type Dense } from '../../../math/linalg/dense.js';
import { pickEntries, spreadEntries } from '../../../math/linalg/places.js';
import { apply } from '../../../math/linalg/products.js';
import { axpy, sum } from '../../../math/linalg/vector.js';
import { gramLasso } from '../../../math/solvers/gram-lasso.js';

const MAX_STEPS = 60;

/** The minimum if exactly these coefficients are free, with the budget's multiplier. */
function onSupport(
  gram: Dense,
  target: Float64Array,
  budget: number,
  support: number[],
): { coefficients: Float64Array; multiplier: number } | undefined {
  const factor = support.length > 0 ? tryCholesky(submatrix(gram, support)) : undefined;
  if (!factor || support.some((j, i) => at(factor, i, i) ** 2 < 1e-10 * at(gram, j, j))) return undefined;
  const free = choleskySolve(factor, pickEntries(target, support));
  const slope = choleskySolve(factor, new Float64Array(support.length).fill(1));
  const multiplier = Math.max(0, (sum(free) - budget) / sum(slope));
  axpy(free, -multiplier, slope);
  return { coefficients: spreadEntries(free, support, target.length), multiplier };
}

/**
 * Minimises a'Ga − 2r'a over a ≥ 0 with Σa ≤ budget: Breiman's non-negative garrote. The lasso at a trial multiplier
 * proposes a support, on which the problem is linear; the multiplier stays within a bracket that shrinks.
 */
export function garrote(
  gram: Dense,
  target: Float64Array,
  budget: number,
): { coefficients: Float64Array; converged: boolean } {
  const top = target.reduce((most, value) => Math.max(most, value), 0);
  let [low, high] = [0, top];
  let support = range(target.length).filter((j) => at(gram, j, j) > 0);
  let start: Float64Array = new Float64Array(target.length);
  for (let step = 0; step < MAX_STEPS; step++) {
    const exact = onSupport(gram, target, budget, support);
    if (exact) {
      const { coefficients, multiplier } = exact;
      const fitted = apply(gram, coefficients);
      const optimal = coefficients.every(
        (value, j) => value > 0 || (value === 0 && target[j] - fitted[j] <= multiplier + 1e-10 * top),
      );
      if (optimal) return { coefficients, converged: true };
    }
    const guess = exact?.multiplier ?? 0;
    const multiplier = step === 0 || (guess > low && guess < high) ? Math.min(guess, top) : (low + high) / 2;
    const fit = gramLasso(gram, target, multiplier, {
      start,
      nonNegative: true,
      tolerance: 1e-11,
      maxSweeps: 2000,
    });
    start = fit.coefficients;
    const excess = sum(start) - budget;
    if (fit.converged && (Math.abs(excess) <= 1e-10 * budget || (excess < 0 && multiplier <= 1e-12 * top)))
      return { coefficients: start, converged: true };
    if (excess > 0) low = multiplier;
    else high = multiplier;
    support = range(target.length).filter((j) => start[j] > 0);
  }
  return { coefficients: start, converged: false };
}
