/** Each round maximises the likelihood's quadratic expansion at the rank, so a rank takes few rounds. */
import { range } from '../../../base/lists.js';
import { addScaled, row, scaled, type Dense } from '../../../math/linalg/dense.js';
import { apply } from '../../../math/linalg/products.js';
import { dot } from '../../../math/linalg/vector.js';
import type { Design } from './design.js';
import type { Evaluate, Evaluation } from './likelihood.js';
import { RankChart, truncate } from './rank-chart.js';
import { maximizeAtRank, type Quadratic } from './reduced-rank.js';

/** It keeps coefficients finite, and barely moves those that the data determine. */
export const GUARD = 1e-4;
/** A step that promises less log-likelihood is taken on trust, and is the last. */
const MIN_GAIN = 1e-8;
/**
 * The largest standard deviation of a move's log odds, within its prior state, that the sites are asked about. Beyond
 * it the information would rest on the few rows that lie near a boundary between states.
 */
const MAX_SPREAD = 25;
/** Where the guard alone holds log odds at t, it is 1 / (1 + t) of the curvature, and t stays below about 20. */
const HOLDING_SHARE = 0.03;
/** A step may move the log odds by this much in root mean square, plus half their spread. */
const BASE_REACH = 3;

export interface MarkovProblem {
  design: Design;
  evaluate: Evaluate;
  /** For each move, the regressors' mean products over the rows of its prior state. */
  products: Dense[];
  /** Whether the ridge is only the guard, so that the aim is the maximum of the likelihood itself. */
  guarded: boolean;
  maxIterations: number;
}

export interface Ascent {
  coefficients: Dense;
  /** At most one negligible step behind. */
  last: Evaluation;
  iterations: number;
  ending: 'converged' | 'separated' | 'unfinished';
}

/** The largest root mean square of a move's log odds, over the rows that can make it, and about their mean if `centred`. */
function size(coefficients: Dense, products: readonly Dense[], centred: boolean): number {
  const squares = products.map((own, b) => {
    const weighted = apply(own, row(coefficients, b));
    // Only a design with an intercept is centred, and its first regressor is the constant.
    return dot(weighted, row(coefficients, b)) - (centred ? weighted[0] ** 2 : 0);
  });
  return Math.sqrt(Math.max(0, ...squares));
}

function spread(coefficients: Dense, { design, products }: MarkovProblem): number {
  return size(coefficients, products, design.intercept);
}

/** Whether the coefficients would run off without the guard: it is then a large part of the curvature where it pulls. */
function heldByGuard(
  { free, intercept }: Design,
  { coefficients, information }: Quadratic,
  rank: number,
): boolean {
  const pull = scaled(coefficients, GUARD);
  if (intercept) for (const b of range(pull.rows)) row(pull, b)[0] = 0;
  const released = new RankChart(coefficients, information, { free, rank }).step(pull)(1);
  const { data: drift } = addScaled(released, -1, coefficients);
  const squares = dot(drift, drift);
  return squares > 1e-8 && GUARD * squares > HOLDING_SHARE * dot(drift, pull.data);
}

/** The best coefficients of a rank by one expansion, from the truncation of its unrestricted maximum. */
export function startFrom(problem: MarkovProblem, quadratic: Quadratic, rank: number): Dense {
  const { free, basis } = problem.design;
  const whole = maximizeAtRank(quadratic, quadratic.coefficients, { free, rank: basis.rows - free });
  const shape = { free, rank };
  const start = maximizeAtRank(quadratic, truncate(whole.coefficients, shape), shape).coefficients;
  return scaled(start, Math.min(1, MAX_SPREAD / spread(start, problem)));
}

export async function ascend(problem: MarkovProblem, start: Evaluation, rank: number): Promise<Ascent> {
  const { design, evaluate, products, guarded, maxIterations } = problem;
  const shape = { free: design.free, rank };
  const distance = (a: Dense, b: Dense): number => size(addScaled(a, -1, b), products, false);
  let [last, radius] = [start, Infinity];
  for (let iterations = 0; ; iterations++) {
    const { coefficients: here, value } = last;
    const reach = Math.min(radius, BASE_REACH + spread(here, problem) / 2);
    const { coefficients, gain, cut } = maximizeAtRank(
      last,
      here,
      shape,
      (next) => distance(next, here) <= reach,
    );
    if (!cut && gain < MIN_GAIN) {
      const held = guarded && heldByGuard(design, last, rank);
      return { coefficients, last, iterations, ending: held ? 'separated' : 'converged' };
    }
    const stopped = { coefficients: here, last, iterations };
    if (spread(coefficients, problem) > MAX_SPREAD) return { ...stopped, ending: 'separated' };
    if (iterations === maxIterations) return { ...stopped, ending: 'unfinished' };
    const next = await evaluate(coefficients);
    const rounding = 1e-12 * Math.abs(value);
    if (next.value >= value - rounding) [last, radius] = [next, 2 * reach];
    else radius = distance(coefficients, here) / 2;
  }
}
