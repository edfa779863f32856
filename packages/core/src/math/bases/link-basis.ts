import { range } from '../../base/lists.js';
import { dense, rowRange, scaled, stack, type Dense } from '../linalg/dense.js';
import { multiply } from '../linalg/products.js';
import { clamp, copyNumbers, norm } from '../linalg/vector.js';

/** The most scores that a grid of bumps can cover. */
export const MAX_LINK_DIMENSION = 3;

const POINTS_PER_AXIS = [1, 9, 7, 5];
const GRID_EDGE = 2.5;
const GRID_RADIUS = 3;
const WIDTH_IN_STEPS = 0.85;
/** Under one ridge, a trend then moves the link about as far as the bumps do over the grid. */
const LINEAR_WEIGHT = 0.3;

/** With it, the squares of an axis's factors sum to about one. */
const HEIGHT = (Math.sqrt(Math.PI) * WIDTH_IN_STEPS) ** -0.5;
/** Beyond this every bump is far below rounding. */
const FARTHEST = 12;
const STRIP = 128;
/** A bump is a product of one factor for each axis. This holds a strip of points for each axis and place. */
const FACTORS = new Float64Array(Math.max(...POINTS_PER_AXIS.map((points, axes) => points * axes)) * STRIP);

function multiplyFactors(
  place: readonly number[],
  points: number,
  out: Float64Array,
  at: number,
  count: number,
): void {
  const a = place[0] * STRIP;
  if (place.length === 1) return copyNumbers(FACTORS, a, count, out, at);
  const b = (points + place[1]) * STRIP;
  for (let i = 0; i < count; i++) out[at + i] = FACTORS[a + i] * FACTORS[b + i];
  if (place.length === 2) return;
  const c = (2 * points + place[2]) * STRIP;
  for (let i = 0; i < count; i++) out[at + i] *= FACTORS[c + i];
}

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

  /** One function a row, at the points that are the columns of u. `out` may hold anything. */
  evaluate(u: Dense, out: Float64Array = new Float64Array(this.size * u.cols)): Dense {
    const n = u.cols;
    out.fill(1, 0, n);
    for (let i = 0; i < u.data.length; i++) out[n + i] = LINEAR_WEIGHT * u.data[i];
    for (let start = 0; start < n && this.#bumps.length > 0; start += STRIP) {
      const count = Math.min(STRIP, n - start);
      for (let k = 0; k < this.dimension; k++) this.#fillAxis(k, u.data, k * n + start, count);
      for (let b = 0; b < this.#bumps.length; b++)
        multiplyFactors(this.#bumps[b], this.#axis.length, out, (1 + this.dimension + b) * n + start, count);
    }
    return dense(this.size, n, out);
  }

  /** The gradient in u of the link with these coefficients, given the features at u. */
  gradient(u: Dense, features: Dense, coefficients: Float64Array): Dense {
    const [{ dimension }, n] = [this, u.cols];
    // A bump's slope is itself times (centre − u) / width², so weighted sums of the bumps give all slopes.
    const weights = dense(dimension + 1, this.size);
    for (let k = 0; k < dimension; k++) weights.data[k * this.size] = LINEAR_WEIGHT * coefficients[1 + k];
    this.#bumps.forEach((place, b) => {
      const index = 1 + dimension + b;
      for (let k = 0; k <= dimension; k++)
        weights.data[k * this.size + index] =
          (coefficients[index] / this.#width ** 2) * (k < dimension ? this.#axis[place[k]] : 1);
    });
    const sums = multiply(weights, features);
    for (let k = 0; k < dimension; k++)
      for (let i = 0; i < n; i++) sums.data[k * n + i] -= u.data[k * n + i] * sums.data[dimension * n + i];
    return rowRange(sums, 0, dimension);
  }

  /** On an even grid each factor is its neighbour's times a ratio, so two exponentials serve all. */
  #fillAxis(axis: number, scores: Float64Array, start: number, count: number): void {
    const middle = this.#axis.length >> 1;
    const step = this.#axis[middle + 1] / this.#width;
    const [first, further] = [Math.exp(-0.5 * step * step), Math.exp(-step * step)];
    for (let i = 0; i < count; i++) {
      const distance = clamp(scores[start + i], -FARTHEST, FARTHEST) / this.#width;
      const at = (axis * this.#axis.length + middle) * STRIP + i;
      const ratio = Math.exp(distance * step);
      // prettier-ignore
      let above = HEIGHT * Math.exp(-0.5 * distance * distance), below = above, up = first * ratio, down = first / ratio;
      FACTORS[at] = above;
      for (let away = STRIP; away <= middle * STRIP; away += STRIP, up *= further, down *= further) {
        FACTORS[at + away] = above *= up;
        FACTORS[at - away] = below *= down;
      }
    }
  }
}

const BASES = range(MAX_LINK_DIMENSION + 1).map((dimension) => new LinkBasis(dimension));

export function linkBasis(dimension: number): LinkBasis {
  return BASES[dimension] ?? new LinkBasis(dimension);
}

/** Beyond so many standard deviations a score counts by its logarithm, so that a stray value cannot run away with a prediction. */
const TRUSTED_SCORE = 4;

function tempered(score: number): number {
  const beyond = Math.abs(score) - TRUSTED_SCORE;
  return beyond > 0 ? Math.sign(score) * (TRUSTED_SCORE + Math.log1p(beyond)) : score;
}

/**
 * The functions of a model's stored link, at the columns of u: the {@link linkBasis} of the first three scores, then the
 * other scores as straight lines. Stored models depend on this, so it must not change.
 */
export function linkFunctions(u: Dense): Dense {
  const scores = dense(u.rows, u.cols, u.data.map(tempered));
  const curved = Math.min(u.rows, MAX_LINK_DIMENSION);
  const functions = linkBasis(curved).evaluate(rowRange(scores, 0, curved));
  return curved < u.rows
    ? stack(functions, scaled(rowRange(scores, curved, u.rows), LINEAR_WEIGHT))
    : functions;
}

/** Which of the {@link linkFunctions} are straight lines. */
export function linkSlopes(dimension: number): boolean[] {
  const curved = Math.min(dimension, MAX_LINK_DIMENSION);
  const { size } = linkBasis(curved);
  return range(size + dimension - curved).map((i) => (i > 0 && i <= curved) || i >= size);
}
