import { at, tabulate, unpackTriangle, type Dense } from '../../math/linalg/dense.js';
import { clamp } from '../../math/linalg/vector.js';
import type { Scored, ValidationFigures } from './validation.js';

/** The normal quantile of a 95% interval. */
const Z = 1.959963984540054;

export interface Estimated {
  value: number;
  interval: [number, number];
}
export type Estimates = ValidationFigures<Estimated>;

export function wald(value: number, variance: number, [least, most] = [-Infinity, Infinity]): Estimated {
  const reach = Z * Math.sqrt(Math.max(0, variance));
  const within = (end: number): number => clamp(end, least, most);
  return { value: within(value), interval: [within(value - reach), within(value + reach)] };
}

/** For a value that cannot be negative, and whose errors are skewed. */
export function logWald(value: number, variance: number): Estimated {
  return value > 0 ? mapped(wald(Math.log(value), variance / value ** 2), Math.exp) : wald(value, 0);
}

/** Through a monotone function. */
export function mapped({ value, interval }: Estimated, map: (value: number) => number): Estimated {
  const [a, b] = interval.map(map);
  return { value: map(value), interval: a <= b ? [a, b] : [b, a] };
}

/** Means of some variables over the rows, and the covariance of those means. */
export interface Means {
  rows: number;
  means: number[];
  covariance: Dense;
}

/** From the total of `momentsOf`. */
export function readMeans(triangle: Float64Array, variables: number): Means {
  const sums = unpackTriangle(triangle, variables + 1);
  const rows = at(sums, 0, 0);
  const means = Array.from({ length: variables }, (_, j) => at(sums, 0, j + 1) / rows);
  const covariance = tabulate(
    variables,
    variables,
    (i, j) => (at(sums, i + 1, j + 1) / rows - means[i] * means[j]) / (rows - 1),
  );
  return { rows, means, covariance };
}

/** Of a weighted sum of the means. Each term is a variable's place and its weight. */
export function varianceOf({ covariance }: Means, ...terms: [number, number][]): number {
  let variance = 0;
  for (const [i, a] of terms) for (const [j, b] of terms) variance += a * b * at(covariance, i, j);
  return variance;
}

/** Without those that the rows leave undetermined. */
export function scoredOf(estimates: Estimates): Scored {
  const known = (Object.entries(estimates) as [string, Estimated | undefined][]).flatMap(([name, found]) =>
    found && [found.value, ...found.interval].every(Number.isFinite) ? [{ name, ...found }] : [],
  );
  return {
    overall: Object.fromEntries(known.map(({ name, value }) => [name, value])),
    intervals: Object.fromEntries(known.map(({ name, interval }) => [name, interval])),
  };
}
