/** Each round maximises the likelihood's quadratic expansion at the rank, so a rank takes few rounds. */
import { addScaled, row, scaled, type Dense } from '../../linalg/dense.js';
import { dot, norm, range } from '../../linalg/vector.js';
import { RankChart, truncate } from '../../numeric/rank-chart.js';
import { maximizeAtRank, type Quadratic } from '../../numeric/reduced-rank.js';
import type { Design } from './design.js';
import type { Evaluate, Evaluation } from './likelihood.js';

/** It keeps coefficients finite, and moves those that the data determine by about a millionth. */
export const GUARD = 1e-4;
/** A step that promises less log-likelihood is taken on trust, and is the last. */
const LEAST_GAIN = 1e-8;
/**
 * The largest standard deviation of a move's log odds that the sites are asked about. Beyond it the information
 * would rest on the few rows that lie near a boundary between states.
 */
const MAX_SPREAD = 25;
/** Where the guard is this much of the curvature, it and not the data fixes a coefficient. */
export const GUARD_SHARE = 0.01;

export interface Problem {
  design: Design;
  evaluate: Evaluate;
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

/** The largest among the moves, since the regressors are orthonormal. */
function spread(coefficients: Dense, { intercept }: Pick<Design, 'intercept'>): number {
  return Math.max(
    ...range(coefficients.rows).map((b) => norm(row(coefficients, b).subarray(Number(intercept)))),
  );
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
  return squares > 1e-8 && GUARD * squares > GUARD_SHARE * dot(drift, pull.data);
}

/** The best coefficients of a rank by one expansion, from the truncation of its unrestricted maximum. */
export function startFrom(design: Design, quadratic: Quadratic, rank: number): Dense {
  const { free, basis } = design;
  const whole = maximizeAtRank(quadratic, quadratic.coefficients, { free, rank: basis.rows - free });
  const start = maximizeAtRank(quadratic, truncate(whole.coefficients, { free, rank }), {
    free,
    rank,
  }).coefficients;
  return scaled(start, Math.min(1, MAX_SPREAD / spread(start, design)));
}

export async function ascend(problem: Problem, start: Evaluation, rank: number): Promise<Ascent> {
  const { design, evaluate, guarded, maxIterations } = problem;
  const shape = { free: design.free, rank };
  const distance = (a: Dense, b: Dense): number => spread(addScaled(a, -1, b), { intercept: false });
  let [last, radius] = [start, Infinity];
  for (let iterations = 0; ; iterations++) {
    const { coefficients: here, value } = last;
    const reach = Math.min(radius, 3 + spread(here, design) / 2);
    const { coefficients, gain, cut } = maximizeAtRank(last, here, shape, (next) => distance(next, here) <= reach);
    if (!cut && gain < LEAST_GAIN) {
      const held = guarded && heldByGuard(design, last, rank);
      return { coefficients, last, iterations, ending: held ? 'separated' : 'converged' };
    }
    const stopped = { coefficients: here, last, iterations };
    if (spread(coefficients, design) > MAX_SPREAD) return { ...stopped, ending: 'separated' };
    if (iterations === maxIterations) return { ...stopped, ending: 'unfinished' };
    const next = await evaluate(coefficients);
    const rounding = 1e-12 * Math.abs(value);
    if (next.value >= value - rounding) [last, radius] = [next, 2 * reach];
    else radius = distance(coefficients, here) / 2;
  }
}
