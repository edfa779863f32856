/** Proximal Newton steps on a working set (Lee, Sun and Saunders 2014), for a loss that may cost a round to evaluate. */
import { range } from '../../../../base/lists.js';
import { choleskySolve, tryCholesky } from '../../../../math/linalg/cholesky.js';
import { submatrix, type Dense } from '../../../../math/linalg/dense.js';
import { apply } from '../../../../math/linalg/products.js';
import { dot } from '../../../../math/linalg/vector.js';
import { gramLasso } from '../../../../math/solvers/gram-lasso.js';
import { scadPenalty, scadSlope } from '../../../../math/special/scad.js';

/** A convex loss at some coefficients, of which the last is the intercept. */
export interface Point {
  coefficients: Float64Array;
  loss: number;
  /** Minus the gradient. */
  score: Float64Array;
  /** Ascending, and ending with the intercept. */
  working: number[];
  /** The Hessian on the working set. */
  curvature: Dense;
}

export type Loss = (coefficients: Float64Array, working: number[]) => Promise<Point>;

export interface Penalty {
  rho: number;
  scad: boolean;
  /** Each coefficient's multiple of rho. Zero frees it, and infinity holds it where it is. */
  weights: Float64Array;
  /** Each coefficient adds its ridge times b² / 2. */
  ridges: Float64Array;
}

export interface NewtonOptions {
  /** Of a step's length in the Hessian's metric, over the root of the loss. */
  tolerance: number;
  maxSteps: number;
  /** Gives up at a point that is of no use. */
  abandon?: (point: Point) => boolean;
}

export interface NewtonFit {
  /** A last small step beyond `point`. */
  coefficients: Float64Array;
  point: Point;
  converged: boolean;
}

/** The working set takes this many columns besides those in use, or as many again. */
const CANDIDATES = 16;
const MAX_MAJORANTS = 200;
const MAX_SWEEPS = 2000;
/** What a secure sum's rounding may do to a loss, and to a step. */
const [LOSS_ROUNDING, STEP_ROUNDING] = [1e-11, 1e-9];

export function isPenalized(weight: number): boolean {
  return weight > 0 && weight < Infinity;
}

function objective({ loss, coefficients }: Point, { rho, scad, weights, ridges }: Penalty): number {
  return coefficients.reduce((total, value, j) => {
    if (value === 0 || weights[j] === Infinity) return total;
    const [size, slope] = [Math.abs(value), rho * weights[j]];
    return total + (scad ? scadPenalty(size, slope) : slope * size) + (ridges[j] * size ** 2) / 2;
  }, loss);
}

/**
 * Minimises the loss's quadratic model plus the penalty. SCAD is a series of weighted lassos, each of which lies above
 * it (Zou and Li 2008).
 */
function modelStep(
  { coefficients, score, working, curvature }: Point,
  { rho, scad, weights, ridges }: Penalty,
  majorants: number,
  tolerance: number,
): { goal: Float64Array; length: number; solved: boolean } {
  const places = range(working.length).filter((a) => weights[working[a]] < Infinity);
  const moving = places.map((a) => working[a]);
  const gram = submatrix(curvature, places);
  const start = Float64Array.from(moving, (j) => coefficients[j]);
  const target = apply(gram, start).map((value, a) => value + score[moving[a]]);
  moving.forEach((j, a) => (gram.data[a * moving.length + a] += ridges[j]));
  const slopesAt = (values: Float64Array): number[] =>
    moving.map((j, a) => (scad ? scadSlope(Math.abs(values[a]), rho * weights[j]) : rho * weights[j]));

  let slopes = slopesAt(start);
  const factor = moving.every((j) => rho * weights[j] === 0) ? tryCholesky(gram) : undefined;
  let fit = { coefficients: factor ? choleskySolve(factor, target) : start, converged: true };
  for (let pass = 0; !factor && pass < majorants; pass++) {
    const options = { start: fit.coefficients, weights: slopes, tolerance, maxSweeps: MAX_SWEEPS };
    fit = gramLasso(gram, target, 1, options);
    slopes = slopesAt(fit.coefficients);
    if (slopes.every((slope, a) => Math.abs(slope - options.weights[a]) <= tolerance)) break;
  }
  const goal = coefficients.slice();
  moving.forEach((j, a) => (goal[j] = fit.coefficients[a]));
  const step = fit.coefficients.map((value, a) => value - start[a]);
  return { goal, length: Math.sqrt(Math.max(0, dot(step, apply(gram, step)))), solved: fit.converged };
}

/** The free coefficients, those in use, and the others whose scores pull hardest. */
function workingSet(coefficients: Float64Array, score: Float64Array, { weights }: Penalty): number[] {
  const [used, idle]: number[][] = [[], []];
  weights.forEach((weight, j) => {
    if (weight < Infinity) (weight === 0 || coefficients[j] !== 0 ? used : idle).push(j);
  });
  // Pulls that are equal but for rounding keep their order.
  const pulls = Float32Array.from(score, (value, j) => Math.abs(value) / weights[j]);
  idle.sort((i, j) => pulls[j] - pulls[i]).splice(Math.max(CANDIDATES, used.length));
  return [...used, ...idle].sort((i, j) => i - j);
}

/** Whether no coefficient outside the working set would move. */
function isComplete({ coefficients, score, working }: Point, { rho, weights }: Penalty): boolean {
  const inside = new Set(working);
  return weights.every(
    (weight, j) =>
      weight === Infinity ||
      inside.has(j) ||
      (weight > 0 && coefficients[j] === 0 && Math.abs(score[j]) <= rho * weight + LOSS_ROUNDING),
  );
}

/** A stationary point of the loss plus the penalty, with one evaluation a step. The objective never rises. */
export async function penalizedNewton(
  loss: Loss,
  start: Point,
  penalty: Penalty,
  { tolerance, maxSteps, abandon }: NewtonOptions,
): Promise<NewtonFit> {
  let [point, share] = [start, 1];
  for (let steps = 0; steps < maxSteps; steps++) {
    const small = Math.max(tolerance * Math.sqrt(Math.max(0, point.loss)), STEP_ROUNDING);
    // Only the step to the first majorant's minimum is sure to start downhill.
    const { goal, length, solved } = modelStep(point, penalty, share < 1 ? 1 : MAX_MAJORANTS, small / 100);
    if (solved && length <= small && isComplete(point, penalty))
      return { coefficients: goal, point, converged: true };
    const next = share < 1 ? point.coefficients.map((value, j) => value + share * (goal[j] - value)) : goal;
    const trial = await loss(next, workingSet(next, point.score, penalty));
    if (objective(trial, penalty) > objective(point, penalty) + LOSS_ROUNDING) share /= 3;
    else [point, share] = [trial, 1];
    if (abandon?.(point)) break;
  }
  return { coefficients: point.coefficients, point, converged: false };
}
