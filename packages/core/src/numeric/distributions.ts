import jStat from 'jstat';

export function normalQuantile(probability: number): number {
  return jStat.normal.inv(probability, 0, 1);
}

/** P(χ² > value), to about 1e-10 absolute. */
export function chiSquareTail(value: number, df: number): number {
  return value > 0 ? Math.max(0, 1 - jStat.chisquare.cdf(value, df)) : 1;
}

/** The value that a χ² variable exceeds with this probability. */
export function chiSquareCritical(tail: number, df: number): number {
  return jStat.chisquare.inv(1 - tail, df);
}

/** A χ² value as a z-score, by Wilson and Hilferty's cube root. Unlike a p-value it never underflows. */
export function chiSquareToNormal(value: number, df: number): number {
  const variance = 2 / (9 * df);
  return (Math.cbrt(value / df) - 1 + variance) / Math.sqrt(variance);
}
