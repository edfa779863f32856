/** The negative log-likelihood of one cell, as a function of its linear predictor θ. */
import { FAMILIES, type FamilyName } from './families.js';

export const LINK_NAMES = ['logit', 'probit'] as const;
export type LinkName = (typeof LINK_NAMES)[number];

export interface CellLoss {
  /** Above the least that the value allows: half its deviance. */
  loss(value: number, theta: number): number;
  /** Minus the slope. */
  residual(value: number, theta: number): number;
  curvature(value: number, theta: number): number;
}

const LOG_ROOT_TWO_PI = Math.log(2 * Math.PI) / 2;
const SERIES_END = 2.5;

const logDensity = (z: number): number => (-z * z) / 2 - LOG_ROOT_TWO_PI;

/** Φ(−z)/φ(z) for z ≥ 0: by Φ's series, or in the tail by Laplace's continued fraction. */
function millsRatio(z: number): number {
  if (z < SERIES_END) {
    let [term, total] = [z, z];
    for (let n = 3; term > total * Number.EPSILON; n += 2) total += term *= (z * z) / n;
    return Math.exp(-logDensity(z)) / 2 - total;
  }
  let fraction = z;
  for (let n = Math.ceil(12 + 400 / (z * z)); n > 0; n--) fraction = z + n / fraction;
  return 1 / fraction;
}

/** log Φ(z), which stays finite far into the lower tail. */
export function logNormalCdf(z: number): number {
  return z < 0
    ? logDensity(z) + Math.log(millsRatio(-z))
    : Math.log1p(-Math.exp(logDensity(z)) * millsRatio(z));
}

/** φ(z)/Φ(z). */
function hazard(z: number): number {
  if (z < 0) return 1 / millsRatio(-z);
  const density = Math.exp(logDensity(z));
  return density / (1 - density * millsRatio(z));
}

const PROBIT: CellLoss = {
  loss: (value, theta) => -logNormalCdf((2 * value - 1) * theta),
  residual: (value, theta) => (2 * value - 1) * hazard((2 * value - 1) * theta),
  curvature(value, theta) {
    const z = (2 * value - 1) * theta;
    const ratio = hazard(z);
    return ratio * (ratio + z);
  },
};

/** `link` matters to binary cells only, and `variance` to Gaussian ones. */
export function cellLoss(name: FamilyName, link: LinkName = 'logit', variance = 1): CellLoss {
  if (name === 'bernoulli' && link === 'probit') return PROBIT;
  if (name === 'gaussian')
    return {
      loss: (value, theta) => (value - theta) ** 2 / (2 * variance),
      residual: (value, theta) => (value - theta) / variance,
      curvature: () => 1 / variance,
    };
  const family = FAMILIES[name];
  return {
    loss: (value, theta) => family.cumulant(theta) - value * theta - family.leastLoss(value),
    residual: (value, theta) => value - family.mean(theta),
    curvature: (_, theta) => family.variance(theta),
  };
}
