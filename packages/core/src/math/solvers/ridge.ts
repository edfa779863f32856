import { range } from '../../base/lists.js';
import { cholesky } from '../linalg/cholesky.js';
import { addToDiagonal, at, clone, tabulate, type Dense } from '../linalg/dense.js';
import { reduce, shiftedForm, toTridiagonalBasis } from '../linalg/tridiagonal.js';
import { argmax, sum } from '../linalg/vector.js';
import { softmax } from '../special/softmax.js';

/** The ridge penalties that are tried, from 0.01 to a million. */
export const RIDGES: readonly number[] = range(17).map((i) => 10 ** (i / 2 - 2));

/** Half a row of unit variance joins every residual sum of squares, so a perfect fit has a finite deviance. */
export const RESIDUAL_FLOOR = 0.5;

/** Sums of a regression on features F, the first of which is the constant 1. */
interface RidgeSums {
  /** F F'. */
  gram: Dense;
  /** F y. */
  cross: Float64Array;
  /** y'y. */
  squares: number;
}

/**
 * For each of {@link RIDGES}, with a free intercept: the residual variance, and −2 log of the marginal
 * likelihood (n − 1) log q + log det(I + F F'/λ), which is zero for explaining nothing of a unit variance.
 */
export function ridgeProfile({ gram, cross, squares }: RidgeSums): {
  variances: number[];
  deviances: number[];
} {
  const n = at(gram, 0, 0);
  const size = gram.rows - 1;
  const centered = reduce(
    tabulate(size, size, (i, j) => at(gram, i + 1, j + 1) - (at(gram, 0, i + 1) * at(gram, 0, j + 1)) / n),
  );
  const target = toTridiagonalBasis(
    centered,
    cross.subarray(1).map((value, i) => value - (at(gram, 0, i + 1) * cross[0]) / n),
  );
  const forms = RIDGES.map((ridge) => shiftedForm(centered, ridge, target));
  const variances = forms.map(
    ({ form }) =>
      (Math.max(0, squares - cross[0] ** 2 / n - form) + RESIDUAL_FLOOR) / (n - 1 + RESIDUAL_FLOOR),
  );
  return {
    variances,
    deviances: forms.map((form, i) => (n - 1) * Math.log(variances[i]) + form.logDeterminant),
  };
}

/** The Cholesky factor of F F' + λI, with no penalty on the intercept. */
export function ridgeFactor(gram: Dense, ridge: number): Dense {
  const penalized = addToDiagonal(clone(gram), ridge);
  penalized.data[0] = gram.data[0];
  return cholesky(penalized);
}

/** The standard deviation, in steps of {@link RIDGES}, with which sites' ridges scatter about the typical one. */
const RIDGE_SCATTER = 2;

const RIDGE_PRIORS = RIDGES.map((_, typical) => {
  const weights = RIDGES.map((_, i) => Math.exp(-0.5 * ((i - typical) / RIDGE_SCATTER) ** 2));
  return weights.map((weight) => weight / sum(weights));
});

/**
 * Integrates a site's ridge out, so that a site with a strong link of its own need not share the ridge of
 * the rest. Gives the deviance for each typical ridge, and the site's likeliest ridge given one of them.
 */
export function integrateRidge(
  deviances: readonly number[],
  typical: number,
): { deviances: number[]; ridge: number } {
  const logPosteriors = RIDGE_PRIORS.map((prior) =>
    prior.map((weight, i) => Math.log(weight) - deviances[i] / 2),
  );
  return {
    deviances: logPosteriors.map((logs) => -2 * softmax(new Float64Array(logs))),
    ridge: argmax(logPosteriors[typical]),
  };
}

/** How much wider than a bump's the prior on a link's slopes may be. */
const SLOPE_PRIORS = [1, 5, 25, 125];

/** The ridge on each coefficient of a link that has the highest marginal likelihood. */
export function likeliestPrior(
  information: Dense,
  pull: Float64Array,
  slopes: readonly boolean[],
): { penalties: Float64Array; logDeterminant: number } {
  const priors = SLOPE_PRIORS.flatMap((slopePrior) => {
    const widths = pull.map((_, i) => (slopes[i] ? slopePrior : 1));
    const reduced = reduce(
      tabulate(pull.length, pull.length, (i, j) => widths[i] * widths[j] * at(information, i, j)),
    );
    const rotated = toTridiagonalBasis(
      reduced,
      pull.map((value, i) => widths[i] * value),
    );
    return RIDGES.map((ridge) => ({ ridge, widths, ...shiftedForm(reduced, ridge, rotated) }));
  });
  const { ridge, widths, logDeterminant } =
    priors[argmax(priors.map((prior) => prior.form - prior.logDeterminant))];
  return { penalties: widths.map((width) => ridge / width ** 2), logDeterminant };
}
