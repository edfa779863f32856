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
