export const LOSS_NAMES = ['squared', 'dwd', 'logistic', 'expectile'] as const;
export type LossName = (typeof LOSS_NAMES)[number];

/** A convex loss of a fitted value f for a target t. Derivatives are in f, and only the expectile reads `level`. */
interface Loss {
  value(t: number, f: number, level: number): number;
  slope(t: number, f: number, level: number): number;
  curvature(t: number, f: number, level: number): number;
  maxCurvature(level: number): number;
  /** The best fit without columns, given the counts of labels +1 and −1. */
  intercept(positive: number, negative: number): number;
  /** If the curvature jumps: whether a row lies beyond the jump. */
  beyond?: (t: number, f: number) => boolean;
}

const expectileWeight = (t: number, f: number, level: number): number => (t > f ? level : 1 - level);

export const LOSSES: Record<LossName, Loss> = {
  squared: {
    value: (t, f) => (t - f) ** 2,
    slope: (t, f) => 2 * (f - t),
    curvature: () => 2,
    maxCurvature: () => 2,
    intercept: (positive, negative) => (positive - negative) / (positive + negative),
  },
  dwd: {
    value: (t, f) => (t * f <= 0.5 ? 1 - t * f : 1 / (4 * t * f)),
    slope: (t, f) => (t * f <= 0.5 ? -t : -t / (4 * f * f)),
    curvature: (t, f) => (t * f <= 0.5 ? 0 : 1 / (2 * t * f * f * f)),
    maxCurvature: () => 4,
    intercept: (positive, negative) =>
      (Math.sign(positive - negative) / 2) * Math.sqrt(Math.max(positive / negative, negative / positive)),
    beyond: (t, f) => t * f > 0.5,
  },
  logistic: {
    value: (t, f) => Math.max(0, -t * f) + Math.log1p(Math.exp(-Math.abs(f))),
    slope: (t, f) => -t / (1 + Math.exp(t * f)),
    curvature(_, f) {
      const odds = Math.exp(-Math.abs(f));
      return odds / (1 + odds) ** 2;
    },
    maxCurvature: () => 0.25,
    intercept: (positive, negative) => Math.log(positive / negative),
  },
  expectile: {
    value: (t, f, level) => expectileWeight(t, f, level) * (t - f) ** 2,
    slope: (t, f, level) => 2 * expectileWeight(t, f, level) * (f - t),
    curvature: (t, f, level) => 2 * expectileWeight(t, f, level),
    maxCurvature: (level) => 2 * Math.max(level, 1 - level),
    intercept: () => 0,
    beyond: (t, f) => t > f,
  },
};
