import { choleskySolve, tryCholesky } from '../linalg/cholesky.js';
import { dense, triangleLength, type Dense } from '../linalg/dense.js';
import { axpy, dot, norm, sum } from '../linalg/vector.js';

/** Caps the history at about 256 MB. */
const MAX_STORED_VALUES = 2 ** 25;
const RIDGE = 1e-8;
/** Keeps the step finite where the iteration drifts with a constant residual. */
const DRIFT_RIDGE = 1e-6;

/** Lower triangles in one vector whose squared length is Σ weight × the squared Frobenius norm. */
function pack(matrices: readonly Dense[], weights: readonly number[]): Float64Array {
  const out = new Float64Array(sum(matrices.map(({ rows }) => triangleLength(rows))));
  let k = 0;
  matrices.forEach(({ rows: n, data }, m) => {
    const onDiagonal = Math.sqrt(weights[m]);
    const offDiagonal = Math.SQRT2 * onDiagonal;
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < i; j++) out[k++] = offDiagonal * data[i * n + j];
      out[k++] = onDiagonal * data[i * n + i];
    }
  });
  return out;
}

function unpack(packed: Float64Array, shapes: readonly Dense[], weights: readonly number[]): Dense[] {
  let k = 0;
  return shapes.map(({ rows: n }, m) => {
    const onDiagonal = 1 / Math.sqrt(weights[m]);
    const offDiagonal = Math.SQRT1_2 * onDiagonal;
    const data = new Float64Array(n * n);
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < i; j++) data[i * n + j] = data[j * n + i] = offDiagonal * packed[k++];
      data[i * n + i] = onDiagonal * packed[k++];
    }
    return dense(n, n, data);
  });
}

interface Evaluation {
  image: Float64Array;
  residual: Float64Array;
}

/**
 * Anderson acceleration (type II) of a fixed-point iteration x ← g(x) on a list of symmetric matrices. It
 * needs no extra evaluations of g. An extrapolated point that raises |g(x) − x| is given up for the plain
 * step, so the residual of a nonexpansive g never grows from one kept point to the next.
 */
export class Anderson {
  readonly #weights: readonly number[];
  readonly #memory: number;
  /** Differences of successive evaluations, oldest first. */
  #history: Evaluation[] = [];
  /** The lower triangle of the inner products of the history's residuals. */
  #products: number[][] = [];
  #last: (Evaluation & { size: number }) | undefined;
  #extrapolated = false;
  /** Whether the point last evaluated was given up. */
  rejected = false;

  /** `weights` multiply the matrices' squared norms; `memory` is the most steps that are mixed. */
  constructor(weights: readonly number[], memory: number) {
    this.#memory = memory;
    this.#weights = weights;
  }

  /** Where to evaluate g next, given the latest point and its image. */
  next(point: readonly Dense[], mapped: readonly Dense[]): readonly Dense[] {
    const image = pack(mapped, this.#weights);
    const residual = pack(point, this.#weights);
    for (let i = 0; i < image.length; i++) residual[i] = image[i] - residual[i];
    const size = norm(residual);
    const last = this.#last;
    this.rejected = last !== undefined && this.#extrapolated && size > last.size;
    if (last && this.rejected) {
      this.#history = [];
      this.#products = [];
      this.#extrapolated = false;
      return unpack(last.image, mapped, this.#weights);
    }
    this.#last = { image, residual, size };
    if (last) {
      axpy(last.image, -1, image);
      axpy(last.residual, -1, residual);
      this.#remember(last);
    }
    const mixture = this.#mixture(residual);
    this.#extrapolated = mixture !== undefined;
    if (!mixture) return mapped;
    const next = image.slice();
    this.#history.forEach((step, i) => axpy(next, -mixture[i], step.image));
    return unpack(next, mapped, this.#weights);
  }

  #remember(step: Evaluation): void {
    if (this.#history.length >= Math.min(this.#memory, MAX_STORED_VALUES / (2 * step.image.length))) {
      this.#history.shift();
      this.#products.shift();
      for (const products of this.#products) products.shift();
    }
    this.#history.push(step);
    this.#products.push(this.#history.map(({ residual }) => dot(residual, step.residual)));
  }

  /** The least-squares fit of the residual by the history's. */
  #mixture(residual: Float64Array): Float64Array | undefined {
    const m = this.#history.length;
    if (m === 0) return undefined;
    const ridge = DRIFT_RIDGE * dot(residual, residual);
    const normal = dense(m, m);
    const target = new Float64Array(m);
    for (let i = 0; i < m; i++) {
      normal.data.set(this.#products[i], i * m);
      normal.data[i * m + i] += ridge + RIDGE * this.#products[i][i];
      target[i] = dot(this.#history[i].residual, residual);
    }
    const factor = tryCholesky(normal);
    return factor && choleskySolve(factor, target);
  }
}
