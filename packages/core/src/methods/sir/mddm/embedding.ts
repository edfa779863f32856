import {
  at,
  fromRows,
  identity,
  scaled,
  scaleRows,
  tabulate,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { leading, symmetricEigen, whitener, type Eigen } from '../../../math/linalg/eigen.js';
import { apply, gram, multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { NULL_EIGENVALUE } from '../../../math/solvers/pencil.js';
import { countAbove } from '../../../toolkit/selectors/criteria.js';
import { contrasts, distancesTo, ramps, type Cloud } from './site-landmarks.js';

/**
 * Features h = weights f of a basis f, with ‖h(a) − h(b)‖² = 2 ‖a − b‖ between landmarks. The martingale difference
 * divergence matrix is then cov(x, h) cov(x, h)'.
 */
export interface Embedding {
  weights: Dense;
  /** Descending. They treat each row as if it lay on its landmark, and the features are then uncorrelated. */
  variances: Float64Array;
}

function aboveRounding(matrix: Dense): Eigen {
  const eigen = symmetricEigen(matrix);
  return leading(eigen, countAbove(eigen.values, NULL_EIGENVALUE * eigen.values[0]));
}

/** Turns features to their principal axes, given the basis at each landmark and the landmarks' masses. */
function principal(weights: Dense, atLandmarks: Dense, masses: readonly number[]): Embedding {
  const total = sum(masses);
  const shares = Float64Array.from(masses, (mass) => mass / total);
  const h = multiply(weights, atLandmarks);
  const means = apply(h, shares);
  const { values, vectors } = aboveRounding(
    gram(tabulate(h.rows, h.cols, (k, l) => (at(h, k, l) - means[k]) * Math.sqrt(shares[l]))),
  );
  return { weights: multiply(vectors, weights), variances: values };
}

export function embedClasses(counts: readonly number[]): Embedding {
  return principal(scaled(identity(counts.length), 2 ** 0.25), identity(counts.length), counts);
}

export function embedKnots(knots: readonly number[], counts: readonly number[]): Embedding {
  const roots = knots.slice(1).map((knot, l) => Math.sqrt(2 * (knot - knots[l])));
  return principal(scaleRows(identity(roots.length), roots), ramps(knots, knots), counts);
}

/** Nyström's form. */
export function embedPoints(
  points: readonly number[][],
  masses: readonly number[],
  units?: Cloud['units'],
): Embedding {
  const atLandmarks = contrasts(distancesTo(points, transpose(fromRows(points)), units));
  const twice = contrasts(transpose(atLandmarks));
  const kernel = tabulate(twice.rows, twice.cols, (i, j) => -(at(twice, i, j) + at(twice, j, i)) / 2);
  return principal(whitener(aboveRounding(kernel)), atLandmarks, masses);
}
