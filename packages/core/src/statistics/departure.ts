/** How a site's link departs from the common one. The departure never leaves the site. */
import * as z from 'zod';
import { cholesky, solveLower } from '../math/linalg/cholesky.js';
import { addToDiagonal, at, identity, tabulate, type Dense } from '../math/linalg/dense.js';
import { apply, combineRows, congruence } from '../math/linalg/products.js';
import { reduce, shiftedForm, toTridiagonalBasis } from '../math/linalg/tridiagonal.js';
import { dot } from '../math/linalg/vector.js';
import { integrateRidge, RIDGES } from '../math/solvers/ridge.js';
import type { FamilyName } from '../math/special/families.js';
import { glmTerms, shiftedTerms, withoutConstant, type GlmRows, type GlmTerms } from './glm-terms.js';

const ridgePlace = z.int().min(0).lt(RIDGES.length);

/** The sites' typical ridges on their intercepts and on the rest of their departures, as places among {@link RIDGES}. */
export const sitePriorSchema = z.strictObject({ intercept: ridgePlace, shape: ridgePlace });
export type SitePrior = z.infer<typeof sitePriorSchema>;

export interface CommonLink {
  coefficients: Float64Array;
  /** The noise's variance, over that which the family gives. */
  dispersion: number;
}

/** The common dispersion counts as so many of a site's rows. */
const DISPERSION_ROWS = 5;
/** Sites differ most often in how steep the link is, so a multiple of it is this much likelier than any other departure. */
const STEEPNESS_WEIGHT = 2;
const STEPS = { most: 25, choosing: 3, settled: 1e-3 };

/** R, where a departure's coefficients after the constant are R times independent ones. */
function priorRoot({ rows, information }: GlmTerms, { coefficients }: CommonLink, weight: number): Dense {
  const shape = coefficients.subarray(1);
  const [length, variance] = [dot(shape, shape), dot(shape, apply(information, shape)) / weight];
  const stretch =
    variance > 0 && rows > 1
      ? (Math.sqrt(1 + (STEEPNESS_WEIGHT ** 2 * length) / Math.max(variance, 1e-3 * length)) - 1) / length
      : 0;
  return tabulate(shape.length, shape.length, (i, j) => Number(i === j) + stretch * shape[i] * shape[j]);
}

interface Evidence {
  /** At each of the {@link RIDGES}, −2 log of the marginal likelihood. */
  intercept: number[];
  shape: number[];
  root: Dense;
}

/** From a site's terms about the common link. The shape is judged with a free intercept, and the intercept without a shape. */
export function departureEvidence(family: FamilyName, terms: GlmTerms, link: CommonLink): Evidence {
  const devianceOf = ({ rows, squares }: GlmTerms, form: number): number =>
    family === 'bernoulli'
      ? -form
      : (rows + DISPERSION_ROWS) * Math.log(Math.max(0, squares - form) + DISPERSION_ROWS * link.dispersion);
  const weight = at(terms.information, 0, 0);
  const centred = withoutConstant(terms, RIDGES[0]);
  const root = priorRoot(centred, link, weight);
  const reduced = root.rows > 0 ? reduce(congruence(root, centred.information)) : undefined;
  const pull = reduced && toTridiagonalBasis(reduced, apply(root, centred.score));
  return {
    intercept: RIDGES.map(
      (ridge) => devianceOf(terms, terms.score[0] ** 2 / (weight + ridge)) + Math.log1p(weight / ridge),
    ),
    shape: RIDGES.map((ridge) => {
      const { form = 0, logDeterminant = 0 } = (pull && shiftedForm(reduced, ridge, pull)) ?? {};
      return devianceOf(centred, form) + logDeterminant;
    }),
    root,
  };
}

export interface OwnLink {
  /** Of the common link and the departure together. */
  coefficients: Float64Array;
  /** F, where F'F is the departure's posterior covariance over the dispersion. */
  spread: Dense;
  converged: boolean;
}

/**
 * A site's link. Its ridges are the likeliest given its rows and what is typical, so a small site stays near the common
 * link, and one whose rows plainly differ leaves it.
 */
export function fitDeparture(rows: GlmRows, link: CommonLink, typical: SitePrior): OwnLink {
  const { family } = rows;
  const size = link.coefficients.length;
  let departure: Float64Array = new Float64Array(size);
  let [root, spread] = [identity(size), identity(size)];
  const total = (): Float64Array => link.coefficients.map((value, i) => value + departure[i]);
  for (let step = 0; step < STEPS.most; step++) {
    const terms = shiftedTerms(glmTerms(rows, total()), departure);
    if (step < STEPS.choosing) {
      const evidence = departureEvidence(family, terms, link);
      const [intercept, shape] = (['intercept', 'shape'] as const).map(
        (part) => RIDGES[integrateRidge(evidence[part], typical[part]).ridge] ** -0.5,
      );
      root = tabulate(size, size, (i, j) =>
        i && j ? shape * at(evidence.root, i - 1, j - 1) : i === j ? intercept : 0,
      );
    }
    spread = solveLower(cholesky(addToDiagonal(congruence(root, terms.information), 1)), root);
    const change = combineRows(spread, apply(spread, terms.score)).map((value, i) => value - departure[i]);
    const gain = dot(change, apply(terms.information, change));
    // A step that would move a typical predictor by more than 1 is beyond the quadratic model.
    const length = family === 'gaussian' ? 1 : Math.min(1, Math.sqrt(at(terms.information, 0, 0) / gain));
    departure = departure.map((value, i) => value + length * change[i]);
    if (family === 'gaussian' || gain < STEPS.settled * link.dispersion)
      return { coefficients: total(), spread, converged: true };
  }
  return { coefficients: total(), spread, converged: false };
}
