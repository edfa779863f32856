/**
 * Noisy gradient descent on −tr(B'MB) + λ‖B'ΣB − I‖², from a private start (Algorithms 2 and 3 of Xia, Zhang and Cai).
 * Every step uses all rows. Under zCDP that has √T times less noise than giving each of T steps its own rows.
 * Directions are rows here, as everywhere, so B is stored transposed.
 */
import { range } from '../../../base/lists.js';
import { onColumns } from '../../../math/linalg/columns.js';
import {
  addScaled,
  addToDiagonal,
  at,
  dense,
  diagonal,
  identity,
  row,
  scaled,
  scaleRows,
  tabulate,
  toRows,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { spectralMap, symmetricEigenvalues } from '../../../math/linalg/eigen.js';
import { apply, gram, multiply } from '../../../math/linalg/products.js';
import { clamp, norm, sum } from '../../../math/linalg/vector.js';
import type { PrivateContext } from '../../../toolkit/method.js';
import { measure, privateMeans } from './moments.js';
import type { PrivateSlices } from './slices.js';
import { whiten, type Solution } from './solution.js';
import { steppedLoadings } from './statistics/rankings.js';
import type { Ball } from './statistics/view.js';
import { weightedRows, type Weights } from './statistics/weights.js';

/** Directions over some columns. */
export interface Loadings {
  columns: number[];
  directions: Dense;
}

/** The descent direction is `known` plus `size` times the mean of weight × row. */
interface Gradient {
  weights: Weights;
  size: number;
  known: Dense;
}

/** Shares of a step's budget. */
const SCORES = 0.25;
const PEELING = 0.35;
const CENTRES = 0.1;
/** Rows and weights are clipped at this multiple of their typical size. */
const CLIP = 1.5;
/** With λ a quarter of the top eigenvalue, a direction's squared length at the optimum is at most this. */
const LONGEST = 3;
/** The least share of a score's variance that is taken to lie within slices, in sizing the weights. */
const MIN_WITHIN = 0.1;
/** The noise of the picks may reach this share of the loadings' length. */
const PICK_NOISE = 0.05;

function lengths(directions: Dense): number[] {
  return range(directions.rows).map((k) => norm(row(directions, k)));
}

class Descent {
  loadings: Loadings;
  readonly #context: PrivateContext;
  readonly #slices: PrivateSlices;
  readonly #start: Solution;
  readonly #sparsity: number | undefined;
  /** The largest eigenvalue, and λ. */
  readonly #top: number;
  readonly #penalty: number;
  /** Dense SIR steps in whitened coordinates. Otherwise the columns are only multiplied by `#unit`. */
  readonly #whitening: Dense | undefined;
  readonly #unit: number;
  readonly #means: Map<number, number>;

  constructor(context: PrivateContext, slices: PrivateSlices, start: Solution, sparsity: number | undefined) {
    const { moments, directions, eigenvalues } = start;
    const sliced = slices.shares.length > 1;
    this.#context = context;
    this.#slices = slices;
    this.#start = start;
    this.#sparsity = sparsity;
    this.#means = new Map(moments.columns.map((column, j) => [column, moments.mean[j]]));
    this.#top = sliced ? clamp(eigenvalues[0], 1e-3, 1) : eigenvalues[0];
    this.#penalty = this.#top / 4;
    this.#whitening = sliced && sparsity === undefined ? whiten(moments) : undefined;
    this.#unit = sliced ? 1 / Math.sqrt(symmetricEigenvalues(moments.covariance)[0]) : 1;
    // At the optimum, B'ΣB = I + Λ/(2λ).
    const optimal = range(directions.rows).map((k) =>
      Math.sqrt(1 + clamp(eigenvalues[k], 0, this.#top) / (2 * this.#penalty)),
    );
    this.loadings = { columns: moments.columns, directions: scaleRows(directions, optimal) };
  }

  /** One step for `rho`, after `taken` others. With a sparsity, it also picks that many columns anew. */
  async step(taken: number, rho: number): Promise<void> {
    const { curator } = this.#context;
    const keep = curator.left - rho;
    const { weights, size, known } =
      this.#slices.shares.length > 1 ? await this.#sirGradient(SCORES * rho) : this.#pcaGradient();
    const rate = this.#rate(taken, size, rho);
    const moved = { ...this.loadings, directions: addScaled(this.loadings.directions, rate, known) };
    const columns = await this.#peel(moved, weights, rate * size, PEELING * rho);
    const joining = columns.filter((column) => !this.#means.has(column));
    if (joining.length > 0)
      (await privateMeans(curator, joining, CENTRES * rho)).forEach((mean, j) =>
        this.#means.set(joining[j], mean),
      );

    const { ball, transform } = this.#frame(columns);
    const { values } = await curator.release(
      'gradient',
      weightedRows,
      { ball, weights },
      curator.left - keep,
    );
    const change = multiply(dense(known.rows, columns.length, values), transform);
    const stepped = addScaled(
      onColumns(moved.directions, moved.columns, columns),
      (rate * size) / curator.rows,
      change,
    );
    const radius = 2 * Math.sqrt(LONGEST) * Math.max(...lengths(this.#start.directions));
    this.loadings = {
      columns,
      directions: scaleRows(
        stepped,
        lengths(stepped).map((length) => Math.min(1, radius / length)),
      ),
    };
  }

  #view(columns: number[], transform: Dense): Ball['view'] {
    return {
      columns,
      center: columns.map((column) => this.#means.get(column) ?? 0),
      transform: toRows(transform),
    };
  }

  #frame(columns: number[]): { ball: Ball; transform: Dense } {
    const { covariance } = this.#start.moments;
    const transform = this.#whitening ?? scaled(identity(columns.length), this.#unit);
    const variance = this.#whitening ? 1 : (sum(diagonal(covariance)) / covariance.rows) * this.#unit ** 2;
    return {
      ball: { view: this.#view(columns, transform), radius: CLIP * Math.sqrt(variance * columns.length) },
      transform,
    };
  }

  /** MB − 2λ B (B'B − I), where MB = E[x x'B]. */
  #pcaGradient(): Gradient {
    const { columns, directions } = this.loadings;
    const size = CLIP * Math.sqrt(LONGEST * this.#top);
    const values = range(directions.rows).map(() => [0]);
    return {
      weights: {
        slicing: this.#slices.slicing,
        values,
        scores: this.#view(columns, scaled(directions, -1 / size)),
      },
      size,
      known: scaled(multiply(addToDiagonal(gram(directions), -1), directions), -2 * this.#penalty),
    };
  }

  /** MB − 2λ ΣB (S − I) = E[x (μ_h − 2λ (S − I) u)'], where the scores u = B'x have slice means μ_h and covariance S. */
  async #sirGradient(rho: number): Promise<Gradient> {
    const { columns, directions } = this.loadings;
    const ball = { view: this.#view(columns, directions), radius: 2 * Math.sqrt(LONGEST * directions.rows) };
    const { spectrum, sliceMeans, offset } = await measure(
      this.#context.curator,
      'scores',
      ball,
      this.#slices,
      rho,
    );
    const pull = spectralMap(
      spectrum,
      (variance) => 2 * this.#penalty * (clamp(variance, 0, 2 * LONGEST) - 1),
    );
    const shift = apply(pull, offset);
    const size = CLIP * Math.sqrt(LONGEST * this.#top * Math.max(MIN_WITHIN, 1 - this.#top));
    const values = toRows(
      tabulate(directions.rows, sliceMeans.rows, (k, h) => (at(sliceMeans, h, k) + shift[k]) / size),
    );
    return {
      weights: {
        slicing: this.#slices.slicing,
        values,
        scores: this.#view(columns, scaled(multiply(pull, directions), 1 / size)),
      },
      size,
      known: dense(directions.rows, columns.length),
    };
  }

  /** The step that averages the start and all steps so far by their precisions, up to the largest stable one. */
  #rate(taken: number, size: number, rho: number): number {
    const { columns, directions } = this.loadings;
    const sensitivity = 2 * size * this.#frame(columns).ball.radius * Math.sqrt(directions.rows);
    const noise = sensitivity / (this.#context.curator.rows * Math.sqrt(rho) * this.#top);
    const stepVariance = (noise ** 2 * columns.length) / LONGEST;
    const gain = 1 / (taken + 1 + stepVariance / Math.max(this.#start.noiseShares[0], 1e-12));
    return Math.min(1 / LONGEST, gain) / this.#top;
  }

  async #peel(moved: Loadings, weights: Weights, stride: number, rho: number): Promise<number[]> {
    const { curator, columns } = this.#context;
    if (this.#sparsity === undefined || columns.length <= this.#sparsity) return columns;
    const selection = { picks: this.#sparsity, rho };
    const lead = curator.lead(steppedLoadings, { columns, weights, loadings: [] }, selection) / curator.rows;
    // A longer step would let the noise of the picks unseat columns that are already known to matter.
    const length = Math.min(stride * this.#unit ** 2, (PICK_NOISE * norm(moved.directions.data)) / lead);
    const loadings = toRows(scaled(transpose(moved.directions), 1 / length)).map(
      (values, j): [number, number[]] => [moved.columns[j], values],
    );
    return curator.select('peeling', steppedLoadings, { columns, weights, loadings }, selection);
  }
}

/** Spends `rho` on ⌈log n⌉ steps. Each direction ends with the length that it had at the start. */
export async function descend(
  context: PrivateContext,
  slices: PrivateSlices,
  start: Solution,
  rho: number,
  sparsity?: number,
): Promise<Loadings> {
  const { curator } = context;
  const keep = curator.left - rho;
  const descent = new Descent(context, slices, start, sparsity);
  const steps = Math.ceil(Math.log(Math.max(2, curator.rows)));
  for (let taken = 0; taken < steps; taken++) {
    context.stage(`gradient step ${taken + 1} of ${steps}`);
    await descent.step(taken, (curator.left - keep) / (steps - taken));
  }
  const { columns, directions } = descent.loadings;
  const [wanted, found] = [start.directions, directions].map(lengths);
  return {
    columns,
    directions: scaleRows(
      directions,
      wanted.map((length, k) => length / (found[k] || 1)),
    ),
  };
}
