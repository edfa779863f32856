/** Exponential families with their canonical links. θ is the natural parameter, and b(θ) − yθ a value's loss. */
import * as z from 'zod';

const FAMILY_NAMES = ['gaussian', 'bernoulli', 'poisson'] as const;
export type FamilyName = (typeof FAMILY_NAMES)[number];

interface Family {
  /** As in "a column must hold ...". */
  values: string;
  holds(value: number): boolean;
  /** b(θ) */
  cumulant(theta: number): number;
  /** b′(θ) */
  mean(theta: number): number;
  /** b″(θ) */
  variance(theta: number): number;
  /** The θ of a mean. */
  link(mean: number): number;
  /** The θ that fits a value best, or ±`limit` where that is infinite. */
  saturated(value: number, limit: number): number;
  /** The least that the value's loss can be. Twice the excess over it is the deviance. */
  leastLoss(value: number): number;
}

/** Beyond it e^θ goes on along its tangent, so that a trial step cannot overflow a secure sum. */
export const LARGEST_LOG_MEAN = 40;
/** e⁴⁰, written out because it sizes a ring, and engines may round `Math.exp` differently. */
export const LARGEST_MEAN = 235385266837019970;

const rate = (theta: number): number => Math.exp(Math.min(theta, LARGEST_LOG_MEAN));
const logistic = (theta: number): number => 1 / (1 + Math.exp(-theta));

export const FAMILIES: Record<FamilyName, Family> = {
  gaussian: {
    values: 'numbers',
    holds: Number.isFinite,
    cumulant: (theta) => (theta * theta) / 2,
    mean: (theta) => theta,
    variance: () => 1,
    link: (mean) => mean,
    saturated: (value) => value,
    leastLoss: (value) => (-value * value) / 2,
  },
  bernoulli: {
    values: '0 and 1',
    holds: (value) => value === 0 || value === 1,
    cumulant: (theta) => Math.max(theta, 0) + Math.log1p(Math.exp(-Math.abs(theta))),
    mean: logistic,
    variance: (theta) => logistic(theta) * logistic(-theta),
    link: (mean) => Math.log(mean / (1 - mean)),
    saturated: (value, limit) => limit * (2 * value - 1),
    leastLoss: () => 0,
  },
  poisson: {
    values: 'whole numbers from 0',
    holds: (value) => Number.isInteger(value) && value >= 0,
    cumulant: (theta) => rate(theta) * (1 + Math.max(0, theta - LARGEST_LOG_MEAN)),
    mean: rate,
    variance: rate,
    link: Math.log,
    saturated: (value, limit) => (value === 0 ? -limit : Math.log(value)),
    leastLoss: (value) => (value === 0 ? 0 : value * (1 - Math.log(value))),
  },
};

export const familySchema = z.enum(FAMILY_NAMES);

const familyChoice = z.enum(['auto', ...FAMILY_NAMES, 'binomial']);
export type FamilyChoice = z.infer<typeof familyChoice>;

export function familyOption(fallback: FamilyChoice, of: string): z.ZodDefault<typeof familyChoice> {
  return familyChoice.default(fallback).describe(`the distribution of ${of}; binomial is bernoulli`);
}

/** Nothing for `auto`. */
export function namedFamily(choice: FamilyChoice): FamilyName | undefined {
  return choice === 'auto' ? undefined : choice === 'binomial' ? 'bernoulli' : choice;
}
