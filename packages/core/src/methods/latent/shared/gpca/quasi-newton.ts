import { addScaled, dense, row, rowRange, scaled, stack, type Dense } from '../../../../math/linalg/dense.js';
import { topEigen } from '../../../../math/linalg/eigen.js';
import { inner } from '../../../../math/linalg/entrywise.js';
import { twoLoops } from '../../../../math/solvers/lbfgs.js';
import {
  evaluate,
  sizeOf,
  type Evaluated,
  type Point,
  type ProjectionProblem,
  type Solution,
} from './problem.js';
import { across, acrossLoadings, longest, moved, stiffness, SUFFICIENT_FALL } from './steps.js';

const MAX_HALVINGS = 30;
const TOLERANCE = 1e-10;
/** How many of its last steps limited-memory BFGS keeps. */
const MEMORY = 20;
/** At convergence, the gain that a step without memory promises may be this many times the tolerance. */
const PLAIN_SLACK = 100;

/** A step, and what it did to the gradient. */
export interface Pair {
  step: Dense;
  change: Dense;
}

/** The latest comes first. */
export function remembered(pairs: readonly Pair[], latest: Pair): Pair[] {
  return [latest, ...pairs.slice(0, MEMORY - 1)];
}

/** `solve` applies a rough inverse Hessian, and each pair must show a positive curvature. */
export function quasiNewtonStep(gradient: Dense, pairs: readonly Pair[], solve: (a: Dense) => Dense): Dense {
  const shaped = (values: Float64Array): Dense => dense(gradient.rows, gradient.cols, values);
  const latest = pairs.at(0);
  const spread = latest ? inner(latest.change, solve(latest.change)) : 0;
  const factor = latest && spread > 0 ? inner(latest.step, latest.change) / spread : 1;
  const flat = pairs.toReversed().map(({ step, change }) => ({ step: step.data, change: change.data }));
  return shaped(
    twoLoops(scaled(gradient, -1).data, flat, (rest) => scaled(solve(shaped(rest)), factor).data),
  );
}

/** Ordinary PCA of the saturated parameters. */
export function principalStart(
  { products, means, mainEffects }: ProjectionProblem,
  dimension: number,
): Point {
  return {
    intercepts: means.map((mean) => (mainEffects ? mean : 0)),
    loadings: topEigen(products, () => dimension).vectors,
  };
}

function gradientOf({ mainEffects }: ProjectionProblem, { loadings, slopes }: Evaluated): Dense {
  return across(
    loadings,
    mainEffects ? slopes : stack(dense(1, slopes.cols), rowRange(slopes, 1, slopes.rows)),
  );
}

function descent(
  problem: ProjectionProblem,
  point: Evaluated,
  gradient: Dense,
  pairs: readonly Pair[],
): Dense {
  const hessian = stiffness(problem, point);
  // Without a penalty only the loadings' span counts, so a step within it would do nothing.
  function solve(a: Dense): Dense {
    const solved = dense(a.rows, a.cols);
    for (let k = problem.mainEffects ? 0 : 1; k < a.rows; k++)
      row(solved, k).set(acrossLoadings(point.loadings, row(a, k), row(hessian, k)));
    return solved;
  }
  return across(point.loadings, quasiNewtonStep(gradient, pairs, solve));
}

/** The least deviance near a start, by limited-memory BFGS over the loadings' span. A trial takes one round. */
export async function minimizeDeviance(problem: ProjectionProblem, start: Point): Promise<Solution> {
  let point = await evaluate(problem, start);
  let gradient = gradientOf(problem, point);
  let pairs: Pair[] = [];
  for (let iterations = 0; ; iterations++) {
    const enough = TOLERANCE * sizeOf(problem, point.loss);
    const plainGain = -inner(gradient, descent(problem, point, gradient, []));
    const step = descent(problem, point, gradient, pairs);
    const gain = -inner(gradient, step);
    const converged = Math.max(gain, plainGain / PLAIN_SLACK) < enough;
    if (converged || iterations === problem.maxIterations) return { ...point, iterations, converged };

    let next: Evaluated | undefined;
    let length = 2 * longest(step);
    for (let halvings = 0; gain > 0 && !next && halvings < MAX_HALVINGS; halvings++) {
      const trial = await evaluate(problem, moved(point, step, (length /= 2)));
      if (trial.loss <= point.loss - SUFFICIENT_FALL * length * gain) next = trial;
    }
    if (!next) {
      if (pairs.length === 0) return { ...point, iterations, converged: false };
      pairs = [];
      continue;
    }
    const before = across(next.loadings, gradient);
    [point, gradient] = [next, gradientOf(problem, next)];
    const [taken, change] = [across(point.loadings, scaled(step, length)), addScaled(gradient, -1, before)];
    pairs = inner(taken, change) > 1e-8 * length * gain ? remembered(pairs, { step: taken, change }) : [];
  }
}
