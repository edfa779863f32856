import { range } from '../../../base/lists.js';
import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import { addScaled, addToDiagonal, at, submatrix, type Dense } from '../../../math/linalg/dense.js';
import { gram } from '../../../math/linalg/products.js';
import { dot, sum } from '../../../math/linalg/vector.js';
import type { Sample } from './sample.js';

/** Enough to factor the covariance of collinear columns. */
const RIDGE = 1e-8;

/**
 * Linear discriminants of the slices on the first `size` of some columns, for each size. A rule has, for each slice, an
 * intercept and then weights on the fit's standardised columns.
 */
export function discriminantRules(
  sample: Pick<Sample, 'kernelFactor' | 'sliceTerms' | 'shares' | 'means' | 'factors'>,
  places: number[],
  correlation: Dense,
  sizes: number[],
): number[][][] {
  const { sliceTerms, shares, means, factors } = sample;
  const within = addScaled(correlation, -1, gram(sample.kernelFactor(places)));
  // The factor of a leading block is the leading block of the factor.
  const factor = cholesky(addToDiagonal(within, RIDGE));
  return sizes.map((size) => {
    const used = places.slice(0, size);
    const lower = submatrix(factor, range(used.length));
    return shares.map((share, h) => {
      const center = Float64Array.from(used, (j) => at(sliceTerms, j, h) / share);
      const solved = choleskySolve(lower, center);
      const weights = used.map((j, q) => solved[q] * factors[j]);
      const offset = sum(weights.map((weight, q) => weight * means[used[q]]));
      return [Math.log(share) - dot(solved, center) / 2 - offset, ...weights];
    });
  });
}
