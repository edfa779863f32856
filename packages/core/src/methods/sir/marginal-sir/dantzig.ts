import { assertFinite, dense, row, type Dense } from '../../../math/linalg/dense.js';
import { pickEntries } from '../../../math/linalg/places.js';
import { absoluteMax, dot, sum } from '../../../math/linalg/vector.js';
import { BasisInverse, swapOut } from './basis-inverse.js';

/** Rates below this are rounding, as between copies of a column. Steps this close tie, and the first one wins. */
const TINY = 1e-9;

/** How far a solution may miss the optimality conditions, for a matrix with a diagonal near one. */
export const DANTZIG_TOLERANCE = 1e-7;

const STEPS_PER_COLUMN = 50;

interface SparseVector {
  places: number[];
  values: number[];
}

export interface DantzigSolution {
  primal: SparseVector;
  /** z, which proves optimality: ‖S z‖∞ ≤ 1 and u'z − bound ‖z‖₁ = ‖θ‖₁. */
  dual: SparseVector;
  /** The bound that was reached. If the problem is infeasible, it is the least feasible one. */
  bound: number;
  status: 'optimal' | 'infeasible' | 'unfinished';
  steps: number;
}

/** The variables in use, or the tight constraints. */
interface Side extends SparseVector {
  signs: number[];
}

interface Constraints {
  levels: Float64Array;
  slopes: Float64Array;
  limit: number;
  closing: number;
}

/** An index that joins one side with a sign or, with the sign 0, the place of one that leaves the other. */
interface Event {
  step: number;
  index: number;
  sign: number;
}

/** Sets `out` to a weighted sum of rows. Four at a time halves the traffic on `out`. */
function combine(
  out: Float64Array,
  { cols, data }: Dense,
  places: number[],
  weights: ArrayLike<number>,
): void {
  out.fill(0);
  let q = 0;
  for (; q + 4 <= places.length; q += 4) {
    const [a, b, c, d] = [places[q] * cols, places[q + 1] * cols, places[q + 2] * cols, places[q + 3] * cols];
    const [wa, wb, wc, wd] = [weights[q], weights[q + 1], weights[q + 2], weights[q + 3]];
    for (let j = 0; j < cols; j++)
      out[j] += wa * data[a + j] + wb * data[b + j] + wc * data[c + j] + wd * data[d + j];
  }
  for (; q < places.length; q++) {
    const [start, weight] = [places[q] * cols, weights[q]];
    for (let j = 0; j < cols; j++) out[j] += weight * data[start + j];
  }
}

/**
 * The ratio test: the first of the side's values to reach zero, or of the `levels` to reach a limit that falls at the
 * rate `closing`. Levels that are `held` at the limit are skipped.
 */
function firstEvent(
  { values, signs }: Side,
  rates: Float64Array,
  { levels, slopes, limit, closing }: Constraints,
  held: Uint8Array,
): Event {
  const first = { step: Infinity, index: -1, sign: 0 };
  const offer = (room: number, rate: number, index: number, sign: number): void => {
    const step = Math.max(0, room) / rate;
    if (step < first.step * (1 - TINY) - 1e-13) Object.assign(first, { step, index, sign });
  };
  for (let q = 0; q < values.length; q++)
    if (-signs[q] * rates[q] > TINY) offer(signs[q] * values[q], -signs[q] * rates[q], q, 0);
  for (let j = 0; j < levels.length; j++) {
    if (held[j]) continue;
    const [up, down] = [closing + slopes[j], closing - slopes[j]];
    if (up > TINY && limit - levels[j] < first.step * up) offer(limit - levels[j], up, j, 1);
    if (down > TINY && limit + levels[j] < first.step * down) offer(limit + levels[j], down, j, -1);
  }
  return first;
}

function advance(values: number[] | Float64Array, step: number, rates: Float64Array): void {
  for (let q = 0; q < values.length; q++) values[q] += step * rates[q];
}

function put(side: Side, place: number, { index, sign }: Event, value: number): void {
  side.places[place] = index;
  side.signs[place] = sign;
  side.values[place] = value;
}

function remove({ places, signs, values }: Side, place: number): void {
  for (const list of [places, signs, values]) swapOut(list, place);
}

/** Feasibility on both sides and no gap, from scratch, since the path's updates gather rounding. */
function isOptimal(
  s: Dense,
  u: Float64Array,
  bound: number,
  primal: SparseVector,
  dual: SparseVector,
): boolean {
  const [fitted, correlations] = [new Float64Array(u.length), new Float64Array(u.length)];
  combine(fitted, s, primal.places, primal.values);
  combine(correlations, s, dual.places, dual.values);
  const length = sum(primal.values.map(Math.abs));
  const proven = dual.values.reduce((total, z, q) => total + z * u[dual.places[q]] - bound * Math.abs(z), 0);
  const slack = DANTZIG_TOLERANCE * (1 + length);
  return (
    Math.abs(length - proven) <= slack &&
    u.every(
      (value, j) => Math.abs(value - fitted[j]) <= bound + slack && Math.abs(correlations[j]) <= 1 + slack,
    )
  );
}

/**
 * The Dantzig selector: minimises ‖θ‖₁ subject to ‖u − S θ‖∞ ≤ bound, for a symmetric S that may be singular. It follows
 * the solution exactly as the bound falls from ‖u‖∞, with a dual and a primal step at each break. S is checked once, and
 * the function that is returned solves for any u and bound.
 */
export function dantzigSolver(
  s: Dense,
  maxSteps: number = STEPS_PER_COLUMN * (s.rows + 10),
): (u: Float64Array, bound: number) => DantzigSolution {
  assertFinite(s, 'The Dantzig selector');
  return (u, bound) => followPath(s, u, bound, maxSteps);
}

function followPath(s: Dense, u: Float64Array, target: number, maxSteps: number): DantzigSolution {
  const size = u.length;
  assertFinite(dense(1, size, u), 'The Dantzig selector');
  const active: Side = { places: [], values: [], signs: [] };
  const tight: Side = { places: [], values: [], signs: [] };
  const [isActive, isTight] = [new Uint8Array(size), new Uint8Array(size)];
  // Of S on the tight rows and the active columns.
  const inverse = new BasisInverse();
  const [residuals, correlations, slopes] = [u.slice(), new Float64Array(size), new Float64Array(size)];
  let bound = Math.max(absoluteMax(u), target);
  let steps = 0;
  const result = (status: DantzigSolution['status']): DantzigSolution => ({
    primal: { places: active.places, values: active.values },
    dual: { places: tight.places, values: tight.values },
    bound,
    status,
    steps,
  });

  for (; ; steps++) {
    const rates = inverse.solve(Float64Array.from(tight.signs));
    combine(
      slopes,
      s,
      active.places,
      rates.map((rate) => -rate),
    );
    const event = firstEvent(active, rates, { levels: residuals, slopes, limit: bound, closing: 1 }, isTight);
    if (event.step >= bound - target - TINY) {
      advance(active.values, bound - target, rates);
      bound = target;
      return result(isOptimal(s, u, bound, active, tight) ? 'optimal' : 'unfinished');
    }
    advance(active.values, event.step, rates);
    advance(residuals, event.step, slopes);
    bound -= event.step;
    if (steps >= maxSteps) return result('unfinished');

    const enters = event.sign !== 0;
    const left = inverse.solveLeft(
      enters
        ? pickEntries(row(s, event.index), active.places)
        : rates.map((_, q) => Number(q === event.index)),
    );
    const sign = enters ? event.sign : active.signs[event.index];
    const dualRates = left.map((value) => -sign * value);
    if (enters) combine(slopes, s, [...tight.places, event.index], [...dualRates, sign]);
    else combine(slopes, s, tight.places, dualRates);
    if (!enters) isActive[active.places[event.index]] = 0;
    const reply = firstEvent(
      tight,
      dualRates,
      { levels: correlations, slopes, limit: 1, closing: 0 },
      isActive,
    );
    if (reply.step === Infinity) return result('infeasible');
    advance(tight.values, reply.step, dualRates);
    advance(correlations, reply.step, slopes);

    if (reply.sign === 0) {
      isTight[tight.places[reply.index]] = 0;
      if (enters) {
        inverse.replaceRow(reply.index, left);
        put(tight, reply.index, event, sign * reply.step);
      } else {
        inverse.shrink(reply.index, event.index);
        remove(tight, reply.index);
        remove(active, event.index);
      }
    } else {
      isActive[reply.index] = 1;
      const column = pickEntries(row(s, reply.index), tight.places);
      const right = inverse.solve(column);
      if (enters) {
        inverse.grow(left, right, s.data[event.index * size + reply.index] - dot(left, column));
        put(tight, left.length, event, sign * reply.step);
      } else inverse.replaceColumn(event.index, right);
      put(active, enters ? left.length : event.index, reply, 0);
    }
    if (enters) isTight[event.index] = 1;
  }
}
