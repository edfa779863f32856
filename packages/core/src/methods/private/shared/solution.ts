/** Directions from noisy moments, with first-order estimates of their errors. None of this costs any budget. */
import { range } from '../../../base/lists.js';
import { at, diagonal, row, rowRange, tabulate, transpose, type Dense } from '../../../math/linalg/dense.js';
import { symmetricEigen, whitener } from '../../../math/linalg/eigen.js';
import { apply, congruence, crossProduct, gram } from '../../../math/linalg/products.js';
import { clamp, dot, sum } from '../../../math/linalg/vector.js';
import { chiSquareCritical } from '../../../math/special/distributions.js';
import { sirEigen } from '../../../toolkit/moments.js';
import { countAbove, noiseEdge } from '../../../toolkit/selectors/criteria.js';
import type { NoisyMoments } from './moments.js';
import { MAX_WEIGHTS } from './statistics/weights.js';

export interface Solution {
  moments: NoisyMoments;
  /** K by the moments' columns. */
  directions: Dense;
  eigenvalues: Float64Array;
  /** How many eigenvalues stand out from what sampling and noise would give. */
  clear: number;
  /** For each direction, the share of its scores' variance that is due to the noise. */
  noiseShares: number[];
  /** Of each loading. */
  variances: { noise: Dense; sampling: Dense };
}

/** With `auto`, K is the number of clear eigenvalues, and at least 1. It is never more than the moments can give. */
export type Solver = (moments: NoisyMoments, dimension: number | 'auto') => Solution;

/** Stricter than usual, since the variances in the test are themselves noisy. */
const LEVEL = 0.002;
const TINY = 1e-12;
/** The least share of a score's variance that is taken to lie within slices. */
const MIN_WITHIN = 0.05;
/** An eigenvalue below this multiple of the noise's norm is taken as noise. */
const NOISE_FLOOR = 1.3;

function chosen(dimension: number | 'auto', clear: number, most: number): number {
  return Math.min(most, MAX_WEIGHTS, dimension === 'auto' ? Math.max(1, clear) : dimension);
}

/** sin² from tan². Noise that rivals the largest possible variance leaves nothing, whatever the formulas say. */
function noiseShare(squaredTangent: number, { noise }: NoisyMoments): number {
  return noise.relative > 0.5 ? 1 : squaredTangent / (1 + squaredTangent);
}

/**
 * Li's test of the trailing eigenvalues, where a whitened slice mean has covariance `errors` in place of I/n.
 * Satterthwaite's rule gives the degrees of freedom.
 */
function clearEigenvalues(values: Float64Array, errors: Dense): number {
  const [size, trace] = [errors.rows, sum(diagonal(errors))];
  const evenness = trace ** 2 / (size * dot(errors.data, errors.data));
  const passes = (k: number, contrasts: number): boolean => {
    const terms = (size - k) * (contrasts - k);
    const df = Math.max(1, terms * evenness);
    // No true eigenvalue exceeds 1.
    return (
      sum(values.subarray(k).map((value) => Math.min(value, 1))) >
      (((terms * trace) / size) * chiSquareCritical(LEVEL, df)) / df
    );
  };
  const most = Math.min(size, values.length);
  return range(most).find((k) => !passes(k, values.length)) ?? most;
}

/** The floor only undoes rounding, since the covariance is positive definite. */
export function whiten({ covariance }: NoisyMoments): Dense {
  const { values, vectors } = symmetricEigen(covariance);
  return whitener({ vectors, values: values.map((value) => Math.max(value, 1e-15 * values[0])) });
}

export const solveSir: Solver = (moments, dimension) => {
  const { rows, shares, sliceMeans, noise } = moments;
  const size = moments.columns.length;
  const whitening = whiten(moments);
  const eigen = sirEigen(moments, whitening);
  const contrasts = shares.length - 1;
  const values = Float64Array.from(range(contrasts), (k) => Math.max(0, eigen.values[k] ?? 0));

  const shape = congruence(whitening, noise.shape);
  const perContrast = (noise.sums ** 2 * sum(shares.map((share) => 1 / share - 1))) / contrasts;
  const clear = clearEigenvalues(
    values,
    tabulate(size, size, (i, j) => perContrast * at(shape, i, j) + Number(i === j) / rows),
  );
  const directions = rowRange(eigen.vectors, 0, chosen(dimension, clear, Math.min(size, contrasts)));
  const scoreMeans = crossProduct(directions, sliceMeans);

  // A direction b is off by Σ⁻¹e, where e has covariance noisy(k, λ) Ω from the noise, and Σ (1 − λ)/(nλ) from sampling.
  const noisy = (k: number, value: number): number => {
    const [b, means] = [row(directions, k), row(scoreMeans, k)];
    return (
      (noise.sums ** 2 * dot(means, means)) / Math.max(value, TINY) ** 2 +
      (noise.gram ** 2 * dot(b, apply(noise.shape, b))) / 2
    );
  };
  const spread = sum(diagonal(shape));
  const inverse = gram(transpose(whitening));
  const [amplified, plain] = [diagonal(congruence(inverse, noise.shape)), diagonal(inverse)];
  const strengths = range(directions.rows).map((k) => clamp(values[k], TINY, 1));
  const noisiness = strengths.map((value, k) => noisy(k, value));
  return {
    moments,
    directions,
    eigenvalues: values.subarray(0, Math.min(size, contrasts)),
    clear,
    // The noise also inflates each eigenvalue, which is taken off here.
    noiseShares: strengths.map((value, k) =>
      value > perContrast * spread
        ? noiseShare(spread * (1 - directions.rows / size) * noisy(k, value - perContrast * spread), moments)
        : 1,
    ),
    variances: {
      noise: tabulate(directions.rows, size, (k, j) => amplified[j] * noisiness[k]),
      sampling: tabulate(
        directions.rows,
        size,
        (k, j) => (plain[j] * Math.max(MIN_WITHIN, 1 - strengths[k])) / (rows * strengths[k]),
      ),
    },
  };
};

export const solvePca: Solver = (moments, dimension) => {
  const { rows, noise } = moments;
  const { values, vectors } = symmetricEigen(moments.covariance);
  const size = values.length;
  // Where independent columns of equal variance end (Marchenko and Pastur), and then the noise (Wigner).
  const edge = (sum(values) / size) * noiseEdge(rows, size) + noise.gram * Math.sqrt(2 * size);
  const clear = countAbove(values, edge);
  const directions = rowRange(vectors, 0, chosen(dimension, clear, size));
  const others = range(size).slice(directions.rows);
  const perGap = (k: number, other: number): number =>
    1 / Math.max(values[k] - values[other], TINY * values[0]) ** 2;
  const noisy = noise.gram ** 2 / 2;
  const variances = (ofEntry: (k: number, other: number) => number): Dense =>
    tabulate(directions.rows, size, (k, j) =>
      sum(others.map((other) => at(vectors, other, j) ** 2 * ofEntry(k, other) * perGap(k, other))),
    );
  // Noise alone puts the first eigenvalue at the floor, with gaps that would pass for a signal.
  const floor = NOISE_FLOOR * noise.gram * Math.sqrt(2 * size);
  return {
    moments,
    directions,
    eigenvalues: values,
    clear,
    noiseShares: range(directions.rows).map((k) =>
      values[k] > floor ? noiseShare(sum(others.map((other) => noisy * perGap(k, other))), moments) : 1,
    ),
    variances: {
      noise: variances(() => noisy),
      sampling: variances((k, other) => (values[k] * values[other]) / rows),
    },
  };
};
