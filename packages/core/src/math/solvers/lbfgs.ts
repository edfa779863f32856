import { axpy, dot, norm, scale } from '../linalg/vector.js';

export type Smooth = (at: Float64Array) => Promise<{ value: number; gradient: Float64Array }>;

/** A step, and what it did to the gradient. */
export interface Pair {
  step: Float64Array;
  change: Float64Array;
}

const MEMORY = 30;
/** Armijo's rule: a step must gain this share of what the slope promises. */
export const SUFFICIENT_FALL = 1e-4;

/**
 * The two-loop recursion: the inverse Hessian times `vector`, from pairs of positive curvature, the oldest first.
 * `solve` applies a rough inverse Hessian, and may do so in place.
 */
export function twoLoops(
  vector: Float64Array,
  pairs: readonly Pair[],
  solve: (rest: Float64Array) => Float64Array,
): Float64Array {
  const rest = vector.slice();
  const shares = pairs.toReversed().map(({ step, change }) => {
    const share = dot(step, rest) / dot(step, change);
    axpy(rest, -share, change);
    return share;
  });
  const direction = solve(rest);
  pairs.forEach(({ step, change }, k) =>
    axpy(direction, shares[pairs.length - 1 - k] - dot(change, direction) / dot(step, change), step),
  );
  return direction;
}

function downhill(gradient: Float64Array, pairs: readonly Pair[]): Float64Array {
  const last = pairs.at(-1);
  const factor = last
    ? dot(last.step, last.change) / dot(last.change, last.change)
    : 1 / (1 + dot(gradient, gradient));
  return twoLoops(scale(gradient.slice(), -1), pairs, (rest) => scale(rest, factor));
}

/** Minimises a strictly convex function until its gradient is this share of the first one (Liu and Nocedal 1989). */
export async function lbfgs(
  evaluate: Smooth,
  start: Float64Array,
  tolerance: number,
  maxSteps: number,
): Promise<{ minimum: Float64Array; converged: boolean }> {
  let [at, here, length] = [start, await evaluate(start), 1];
  const small = tolerance * norm(here.gradient);
  const pairs: Pair[] = [];
  for (let steps = 0; steps < maxSteps && norm(here.gradient) > small; steps++) {
    const step = scale(downhill(here.gradient, pairs), length);
    const next = at.map((value, j) => value + step[j]);
    const there = await evaluate(next);
    if (there.value > here.value + SUFFICIENT_FALL * dot(here.gradient, step)) {
      length /= 4;
      continue;
    }
    const change = there.gradient.map((value, j) => value - here.gradient[j]);
    if (dot(step, change) > 0) pairs.push({ step, change });
    if (pairs.length > MEMORY) pairs.shift();
    [at, here, length] = [next, there, 1];
  }
  return { minimum: at, converged: norm(here.gradient) <= small };
}
