import { dense, row, type Dense } from '../linalg/dense.js';
import { norm, range } from '../linalg/vector.js';

/** The most scores that a grid of bumps can cover. */
export const MAX_LINK_DIMENSION = 3;

const POINTS_PER_AXIS = [1, 9, 7, 5];
const GRID_EDGE = 2.5;
const GRID_RADIUS = 3;
const WIDTH_IN_STEPS = 0.85;
/** Under one ridge, a trend then moves the link about as far as the bumps do over the grid. */
const LINEAR_WEIGHT = 0.3;

/**
 * The functions from which a smooth link in standardised scores u is built: a constant, u itself, and
 * Gaussian bumps on a grid. Beyond {@link MAX_LINK_DIMENSION} scores there are no bumps.
 */
class LinkBasis {
  readonly dimension: number;
  readonly size: number;
  readonly #axis: number[];
  readonly #width: number;
  /** Each bump's place on every axis. */
  readonly #bumps: number[][];

  constructor(dimension: number) {
    const gridded = dimension >= 1 && dimension <= MAX_LINK_DIMENSION;
    const points = gridded ? POINTS_PER_AXIS[dimension] : 0;
    const step = (2 * GRID_EDGE) / (points - 1);
    this.dimension = dimension;
    this.#axis = range(points).map((i) => i * step - GRID_EDGE);
    this.#width = WIDTH_IN_STEPS * step;
    this.#bumps = range(gridded ? points ** dimension : 0)
      .map((cell) => range(dimension).map((k) => Math.floor(cell / points ** k) % points))
      .filter((place) => norm(Float64Array.from(place, (i) => this.#axis[i])) <= GRID_RADIUS);
    this.size = 1 + dimension + this.#bumps.length;
  }

  /** One function a row, at the points that are the columns of u. */
  evaluate(u: Dense): Dense {
    const n = u.cols;
    const features = dense(this.size, n);
    row(features, 0).fill(1);
    for (let i = 0; i < u.data.length; i++) features.data[n + i] = LINEAR_WEIGHT * u.data[i];
    // A bump is a product over axes, so few exponentials serve all. Their squares sum to about one.
    const height = (Math.sqrt(Math.PI) * WIDTH_IN_STEPS) ** -0.5;
    const points = this.#axis.length;
    const factors = new Float64Array(this.dimension * points * n);
    for (let f = 0; f < this.dimension * points; f++) {
      const [k, center] = [Math.floor(f / points), this.#axis[f % points]];
      for (let i = 0; i < n; i++) {
        const distance = (u.data[k * n + i] - center) / this.#width;
        factors[f * n + i] = height * Math.exp(-0.5 * distance * distance);
      }
    }
    const bumps = features.data.subarray((1 + this.dimension) * n).fill(1);
    for (let b = 0; b < this.#bumps.length; b++) {
      for (let k = 0; k < this.dimension; k++) {
        const first = (k * points + this.#bumps[b][k]) * n;
        for (let i = 0; i < n; i++) bumps[b * n + i] *= factors[first + i];
      }
    }
    return features;
  }

  /** The gradient in u of the link with these coefficients, given the features at u. */
  gradient(u: Dense, features: Dense, coefficients: Float64Array): Dense {
    const n = u.cols;
    const gradient = dense(this.dimension, n);
    for (let k = 0; k < this.dimension; k++) {
      const [slope, score] = [row(gradient, k).fill(LINEAR_WEIGHT * coefficients[1 + k]), row(u, k)];
      this.#bumps.forEach((place, b) => {
        const index = 1 + this.dimension + b;
        const [bump, center] = [row(features, index), this.#axis[place[k]]];
        const factor = coefficients[index] / this.#width ** 2;
        for (let i = 0; i < n; i++) slope[i] += factor * bump[i] * (center - score[i]);
      });
    }
    return gradient;
  }
}

const BASES = range(MAX_LINK_DIMENSION + 1).map((dimension) => new LinkBasis(dimension));

export function linkBasis(dimension: number): LinkBasis {
  return BASES[dimension] ?? new LinkBasis(dimension);
}
