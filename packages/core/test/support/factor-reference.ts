import { Matrix, SVD } from 'ml-matrix';
import { drawCell } from '../../../../test/support/cells.js';
import { Random } from '../../src/base/random.js';
import { total } from './plain.js';

export const MEAN = {
  gaussian: (theta) => theta,
  bernoulli: (theta) => 1 / (1 + Math.exp(-theta)),
  poisson: Math.exp,
};
const CUMULANT = {
  gaussian: (theta) => theta ** 2 / 2,
  bernoulli: (theta) => Math.log1p(Math.exp(theta)),
  poisson: Math.exp,
};

/** Rows in which component k has the loading ±`strengths[k]` on the k-th run of `width` columns. A gap is null. */
export function blockRows({
  family = 'bernoulli',
  rows = 120,
  columns = 12,
  width = 5,
  strengths = family === 'poisson' ? [0.8, 0.6] : [3, 2.2],
  intercept = 0,
  gaps = 0,
  seed = 1,
} = {}) {
  const random = Random.seeded(seed, 'blocks');
  return Array.from({ length: rows }, () => {
    const scores = strengths.map((strength) => strength * random.normal());
    return Array.from({ length: columns }, (_, j) => {
      const theta =
        intercept + 0.3 * ((j % 3) - 1) + (j % 4 === 3 ? -1 : 1) * (scores[Math.floor(j / width)] ?? 0);
      const value = drawCell(random, family, theta);
      return random.uniform() < gaps ? null : value;
    });
  });
}

export function threeSites(x) {
  const ends = [0, 0.25, 0.6, 1].map((share) => Math.round(share * x.length));
  return ends.slice(1).map((end, i) => ({ x: x.slice(ends[i], end) }));
}

const overCells = (x, theta, term) =>
  new Matrix(x.map((row, i) => row.map((value, j) => (value === null ? 0 : term(value, theta.get(i, j))))));

export const residualsOf = (x, theta, family) => overCells(x, theta, (value, t) => value - MEAN[family](t));
export const lossOf = (x, theta, family) =>
  overCells(x, theta, (value, t) => CUMULANT[family](t) - value * t).sum();

/** The natural parameters that a model gives to rows with these scores. */
export function thetaOf({ directions, latent: { intercepts, variances } }, scores) {
  return scores.mmul(new Matrix(directions)).mulRowVector(variances).addRowVector(intercepts);
}

export function observedMeans(x) {
  return x[0].map((_, j) => {
    const seen = x.map((row) => row[j]).filter((value) => value !== null);
    return total(seen) / seen.length;
  });
}

/**
 * The papers' iteration on one table, with a fixed step, no momentum and scores of length 1. `threshold` turns
 * the free loadings, columns by components, into sparse ones.
 */
export function plainFactors(x, { family, rank, step, threshold, iterations }) {
  const svd = (matrix) => new SVD(matrix, { autoTranspose: true });
  let theta = Matrix.zeros(x.length, x[0].length);
  let loadings;
  for (let t = 0; t < iterations; t++) {
    const working = residualsOf(x, theta, family).mul(step).add(theta);
    const intercepts = working.mean('column');
    working.subRowVector(intercepts);
    loadings ??= svd(working).rightSingularVectors.subMatrix(0, working.columns - 1, 0, rank - 1);
    const { leftSingularVectors, rightSingularVectors } = svd(working.mmul(loadings));
    const scores = leftSingularVectors.mmul(rightSingularVectors.transpose());
    loadings = threshold(working.transpose().mmul(scores));
    theta = scores.mmul(loadings.transpose()).addRowVector(intercepts);
  }
  return { theta, loadings, loss: lossOf(x, theta, family) };
}
