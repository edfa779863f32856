/**
 * Exact samplers, after Canonne, Kamath and Steinke (2020). They use uniform integers and comparisons only, since
 * floating-point noise leaks through its low bits. Each loop ends with probability 1; a cap would bias it.
 */
import type { Random } from '../base/random.js';

/** Values up to 128 of these stay exact integers. */
export const MAX_NOISE_SCALE = 2 ** 45;

function checkScale(scale: number): void {
  if (!Number.isInteger(scale) || scale < 1 || scale > MAX_NOISE_SCALE)
    throw new RangeError('A scale of noise must be a whole number from 1 to 2^45.');
}

/** True with probability exp(−γ), given a coin that is true with probability γ. */
function expOfCoin(random: Random, coin: () => boolean): boolean {
  let k = 1;
  while (coin() && random.below(k) === 0) k++;
  return k % 2 === 1;
}

/** True with probability exp(−numerator / denominator). */
function bernoulliExp(random: Random, numerator: number, denominator: number): boolean {
  let rest = numerator;
  for (; rest > denominator; rest -= denominator) if (!expOfCoin(random, () => true)) return false;
  return expOfCoin(random, () => random.below(denominator) < rest);
}

/** True with probability exp(−(distance / σ)² / 2). The square is expanded, so that no large product is formed. */
function bernoulliBell(random: Random, distance: number, stdDev: number): boolean {
  const part = distance % stdDev;
  const whole = (distance - part) / stdDev;
  const within = (): boolean => random.below(stdDev) < part;
  return (
    bernoulliExp(random, whole * whole, 2) &&
    bernoulliExp(random, whole * part, stdDev) &&
    expOfCoin(random, () => within() && within() && random.below(2) === 0)
  );
}

/** An integer z with probability proportional to exp(−z² / 2σ²), by rejection from a discrete Laplace of scale σ. */
export function discreteGaussian(random: Random, stdDev: number): number {
  checkScale(stdDev);
  for (;;) {
    let size = random.below(stdDev);
    if (!bernoulliExp(random, size, stdDev)) continue;
    while (bernoulliExp(random, 1, 1)) size += stdDev;
    const negative = random.below(2) === 0;
    if (negative && size === 0) continue;
    if (bernoulliBell(random, Math.abs(size - stdDev), stdDev)) return negative ? -size : size;
  }
}

/**
 * `count` different places in order, each drawn from the rest with odds exp(score / scale). That is the law of the
 * top scores after Gumbel noise. The scores are whole numbers.
 */
export function exponentialPicks(
  random: Random,
  scores: ArrayLike<number>,
  scale: number,
  count: number,
): number[] {
  checkScale(scale);
  if (
    count > scores.length ||
    !Array.from(scores).every((score) => Number.isSafeInteger(score) && score >= 0)
  )
    throw new RangeError('A selection needs enough scores, each a whole number.');
  const rest = Array.from(scores, (_, place) => place);
  return Array.from({ length: count }, () => {
    const top = rest.reduce((most, place) => Math.max(most, scores[place]), 0);
    for (;;) {
      const drawn = random.below(rest.length);
      if (bernoulliExp(random, top - scores[rest[drawn]], scale)) return rest.splice(drawn, 1)[0];
    }
  });
}
