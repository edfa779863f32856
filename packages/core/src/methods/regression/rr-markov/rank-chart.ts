/**
 * Coordinates for the matrices of one rank near a given one. Each row is a linear predictor, whose first `free`
 * coefficients are unrestricted. The others are rotated so that only the first `rank` are in use, and these G may then
 * tilt toward the unused ones as X G. The free coefficients, G and X are as many as the model has parameters.
 */
import { range } from '../../../base/lists.js';
import { choleskySolve, solveLower } from '../../../math/linalg/cholesky.js';
import {
  addScaled,
  addToDiagonal,
  at,
  clone,
  dense,
  diagonal,
  identity,
  row,
  rowRange,
  submatrix,
  tabulate,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../math/linalg/eigen.js';
import {
  apply,
  combineRows,
  congruence,
  crossProduct,
  gram,
  multiply,
} from '../../../math/linalg/products.js';
import { axpy, concat, dot } from '../../../math/linalg/vector.js';
import { tryBlockCholesky } from './block-cholesky.js';

/** Predictors in different groups share no information. In a group, `[b][c]` is the symmetric block of b ≥ c. */
export type Information = Dense[][][];

export interface Shape {
  free: number;
  rank: number;
}

/** A group's own parameters: the factor L of their information, and L⁻¹ times that between them and X, transposed. */
interface Eliminated {
  first: number;
  count: number;
  factor: Dense;
  coupling: Dense;
}

/** Orthogonal. It keeps the free coordinates, and orders the others by how much of the coefficients they hold. */
function rotationOf(coefficients: Dense, { free, rank }: Shape): Dense {
  const { rows, cols } = coefficients;
  const rotation = identity(cols);
  if (rank === 0 || free + rank === cols) return rotation;
  const restricted = submatrix(coefficients, range(rows), range(cols).slice(free));
  const { vectors } = symmetricEigen(gram(transpose(restricted)));
  for (const k of range(vectors.rows)) row(rotation, free + k).set(row(vectors, k), free);
  return rotation;
}

/** Orthonormal rows that span the free coordinates and then the `rank` leading combinations of the others. */
export function leadingSpan(coefficients: Dense, shape: Shape): Dense {
  return rowRange(rotationOf(coefficients, shape), 0, shape.free + shape.rank);
}

/** The nearest coefficients of this rank. */
export function truncate(coefficients: Dense, shape: Shape): Dense {
  const span = leadingSpan(coefficients, shape);
  return multiply(crossProduct(coefficients, span), span);
}

const STEADYING = 1e-13;

/** Keeps a semidefinite matrix factorable against rounding, and where G is short of its rank. */
function steadied(a: Dense, share = STEADYING): Dense {
  return addToDiagonal(clone(a), share * diagonal(a).reduce((most, value) => Math.max(most, value), 1e-3));
}

/** Of a semidefinite matrix whose sums were rounded, which may take more steadying than the arithmetic does. */
function steadyFactor(a: Dense): Dense {
  for (const share of [STEADYING, 1e-10, 1e-7]) {
    const factor = tryBlockCholesky(steadied(a, share));
    if (factor) return factor;
  }
  throw new RangeError('The information is not positive definite.');
}

export class RankChart {
  readonly #shape: Shape;
  /** How many rotated coordinates are in use, and how many are not. */
  readonly #head: number;
  readonly #tail: number;
  readonly #rotation: Dense;
  readonly #rotated: Dense;
  readonly #groups: Eliminated[] = [];
  /** The information on X, with its entry (i, k) at k × tail + i, before the groups are eliminated. */
  readonly #tilt: Dense;

  constructor(coefficients: Dense, information: Information, shape: Shape) {
    this.#shape = shape;
    this.#head = shape.free + shape.rank;
    this.#tail = coefficients.cols - this.#head;
    this.#rotation = rotationOf(coefficients, shape);
    this.#rotated = crossProduct(coefficients, this.#rotation);
    this.#tilt = dense(shape.rank * this.#tail, shape.rank * this.#tail);
    let first = 0;
    for (const blocks of information) {
      this.#groups.push(this.#eliminate(blocks, first));
      first += blocks.length;
    }
  }

  #effect(predictor: number, k: number): number {
    return at(this.#rotated, predictor, this.#shape.free + k);
  }

  #eliminate(blocks: Dense[][], first: number): Eliminated {
    const [head, tail, count, { rank }] = [this.#head, this.#tail, blocks.length, this.#shape];
    const width = head + tail;
    const turned =
      rank * tail === 0 ? blocks : blocks.map((line) => line.map((a) => congruence(this.#rotation, a)));
    const block = (b: number, c: number): Dense => (b >= c ? turned[b][c] : turned[c][b]);
    const own = tabulate(count * head, count * head, (i, j) =>
      at(block(Math.floor(i / head), Math.floor(j / head)), i % head, j % head),
    );
    const between = dense(count * head, rank * tail);
    const mixed = new Float64Array(width * width);
    for (let b = 0; b < count; b++) {
      for (let l = 0; l < rank && tail > 0; l++) {
        mixed.fill(0);
        for (let c = 0; c < count; c++) axpy(mixed, this.#effect(first + c, l), block(b, c).data);
        for (let a = 0; a < head; a++)
          row(between, b * head + a).set(mixed.subarray(a * width + head, (a + 1) * width), l * tail);
        const { data, cols } = this.#tilt;
        for (let k = 0; k < rank; k++) {
          const effect = this.#effect(first + b, k);
          for (let i = 0; i < tail; i++) {
            const [to, from] = [(k * tail + i) * cols + l * tail, (head + i) * width + head];
            for (let j = 0; j < tail; j++) data[to + j] += effect * mixed[from + j];
          }
        }
      }
    }
    const factor = steadyFactor(own);
    return { first, count, factor, coupling: transpose(solveLower(factor, between)) };
  }

  /** The factor of what is left for X once the groups are eliminated, if that is positive definite. */
  #tiltFactor(groups: readonly Eliminated[]): Dense | undefined {
    const rest = steadied(this.#tilt);
    for (const { coupling } of groups) axpy(rest.data, -1, gram(coupling).data);
    return tryBlockCholesky(rest);
  }

  /** As {@link #tiltFactor} for the information alone, which only rounding can make indefinite. */
  #scoringFactor(): Dense {
    return this.#tiltFactor(this.#groups) ?? steadyFactor(this.#tilt);
  }

  /** The groups with the second derivative of X G, which turns Fisher scoring into Newton's method. */
  #curved(slopes: Dense, share: number): Eliminated[] {
    const [head, tail, { free, rank }] = [this.#head, this.#tail, this.#shape];
    return this.#groups.map((group) => {
      const bend = dense(group.count * head, rank * tail);
      for (const b of range(group.count))
        for (const k of range(rank))
          row(bend, b * head + free + k).set(row(slopes, group.first + b).subarray(head), k * tail);
      return {
        ...group,
        coupling: addScaled(group.coupling, -share, transpose(solveLower(group.factor, bend))),
      };
    });
  }

  /** A rotated gradient as one for each group's own parameters, times L⁻¹, and what is then left of it for X. */
  #reduce(slopes: Dense, groups: readonly Eliminated[]): { own: Float64Array[]; rest: Float64Array } {
    const [head, tail, { rank }] = [this.#head, this.#tail, this.#shape];
    const rest = new Float64Array(rank * tail);
    for (const b of range(slopes.rows))
      for (const k of range(rank))
        axpy(rest.subarray(k * tail, (k + 1) * tail), this.#effect(b, k), row(slopes, b).subarray(head));
    const own = groups.map(({ first, count, factor, coupling }) => {
      const part = concat(range(count).map((b) => row(slopes, first + b).subarray(0, head)));
      const solved = solveLower(factor, dense(part.length, 1, part)).data;
      axpy(rest, -1, apply(coupling, solved));
      return solved;
    });
    return { own, rest };
  }

  /** The path of coefficients along an ascending step, which ends at length 1. It is Newton's where that ascends. */
  step(score: Dense): (length: number) => Dense {
    const [head, tail, { free, rank }] = [this.#head, this.#tail, this.#shape];
    const slopes = crossProduct(score, this.#rotation);
    let [groups, factor] = [this.#groups, undefined as Dense | undefined];
    for (const share of [1, 0.5]) {
      const curved = this.#curved(slopes, share);
      factor = this.#tiltFactor(curved);
      if (!factor) continue;
      groups = curved;
      break;
    }
    const { own, rest } = this.#reduce(slopes, groups);
    const tilt = dense(rank, tail, choleskySolve(factor ?? this.#scoringFactor(), rest));
    const changes = groups.map(({ factor: lower, coupling }, g) => {
      axpy(own[g], -1, combineRows(coupling, tilt.data));
      return choleskySolve(lower, apply(lower, own[g]));
    });
    const change = dense(slopes.rows, head, concat(changes));
    return (length) => {
      const moved = dense(slopes.rows, head + tail);
      for (const b of range(slopes.rows)) {
        const used = row(this.#rotated, b).slice(0, head);
        axpy(used, length, row(change, b));
        row(moved, b).set(used);
        axpy(row(moved, b).subarray(head), length, combineRows(tilt, used.subarray(free)));
      }
      return multiply(moved, this.#rotation);
    };
  }

  /** Predictors by contrasts: the variance of each contrast of each predictor's coefficients, with X estimated too. */
  variances(contrasts: Dense): Dense {
    const turned = crossProduct(contrasts, this.#rotation);
    const factor = this.#scoringFactor();
    return tabulate(this.#rotated.rows, contrasts.rows, (b, a) => {
      const slopes = dense(this.#rotated.rows, this.#rotated.cols);
      row(slopes, b).set(row(turned, a));
      const group = this.#groups.filter(({ first, count }) => b >= first && b < first + count);
      const { own, rest } = this.#reduce(slopes, group);
      return dot(own[0], own[0]) + dot(rest, choleskySolve(factor, rest));
    });
  }
}
