import { dense, type Dense } from '../linalg/dense.js';
import { clamp } from '../linalg/vector.js';
import { countThrough } from '../ranks/slicing.js';

const DEGREE = 3;

/** Cubic B-splines, which sum to 1 everywhere. A value beyond a boundary knot counts as that knot. */
export class BSplineBasis {
  readonly size: number;
  readonly #inner: Float64Array;
  /** With each boundary knot four times. */
  readonly #knots: Float64Array;

  /** The first and last knots are the boundary. An inner knot may repeat, and each repeat costs a derivative there. */
  constructor(knots: readonly number[]) {
    const [low, high] = [knots[0], knots[knots.length - 1]];
    const inner = knots.slice(1, -1);
    const ordered = inner.every((knot, i) => knot > low && knot < high && (i === 0 || knot >= inner[i - 1]));
    if (!(low < high && ordered && Number.isFinite(high - low)))
      throw new Error('The knots of a spline must ascend, with the inner ones strictly inside the boundary.');
    this.size = inner.length + DEGREE + 1;
    this.#inner = Float64Array.from(inner);
    this.#knots = Float64Array.from([low, low, low, ...knots, high, high, high]);
  }

  /**
   * Writes the four splines that can differ from zero at `value` into `out`, and returns the index of the first.
   * This is Cox and de Boor's recursion, and it allocates nothing.
   */
  at(value: number, out: Float64Array): number {
    const knots = this.#knots;
    const x = clamp(value, knots[0], knots[knots.length - 1]);
    const first = countThrough(this.#inner, x);
    const span = first + DEGREE;
    out[0] = 1;
    for (let degree = 1; degree <= DEGREE; degree++) {
      let carried = 0;
      for (let r = 0; r < degree; r++) {
        const right = knots[span + r + 1] - x;
        const left = x - knots[span + r + 1 - degree];
        const share = out[r] / (right + left);
        out[r] = carried + right * share;
        carried = left * share;
      }
      out[degree] = carried;
    }
    return first;
  }

  /** Splines by values. */
  evaluate(values: ArrayLike<number>): Dense {
    const out = dense(this.size, values.length);
    const four = new Float64Array(DEGREE + 1);
    for (let i = 0; i < values.length; i++) {
      const first = this.at(values[i], four);
      for (let r = 0; r <= DEGREE; r++) out.data[(first + r) * values.length + i] = four[r];
    }
    return out;
  }
}
