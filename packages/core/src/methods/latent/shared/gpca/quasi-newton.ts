import { addScaled, dense, rowRange, scaled, stack, type Dense } from '../../../../math/linalg/dense.js';
import { topEigen } from '../../../../math/linalg/eigen.js';
import { inner, quasiNewtonStep, remembered, type Pair } from './memory.js';
import { evaluate, sizeOf, type Evaluated, type Point, type Problem, type Solution } from './problem.js';
import { across, longest, moved, preconditioned, stiffness } from './steps.js';

const MAX_HALVINGS = 30;
const TOLERANCE = 1e-10;

/** Ordinary PCA of the saturated parameters. */
export function principalStart({ products, means, mainEffects }: Problem, dimension: number): Point {
  return {
    intercepts: means.map((mean) => (mainEffects ? mean : 0)),
    loadings: topEigen(products, () => dimension).vectors,
  };
}

function gradientOf({ mainEffects }: Problem, { loadings, slopes }: Evaluated): Dense {
  return across(
    loadings,
    mainEffects ? slopes : stack(dense(1, slopes.cols), rowRange(slopes, 1, slopes.rows)),
  );
}

function descent(problem: Problem, point: Evaluated, gradient: Dense, pairs: readonly Pair[]): Dense {
  const hessian = stiffness(problem, point);
  const solve = (a: Dense): Dense => preconditioned(problem, point.loadings, a, hessian);
  return across(point.loadings, quasiNewtonStep(gradient, pairs, solve));
}

/** The least deviance near a start, by limited-memory BFGS over the loadings' span. A trial takes one round. */
export async function minimizeDeviance(problem: Problem, start: Point): Promise<Solution> {
  let point = await evaluate(problem, start);
  let gradient = gradientOf(problem, point);
  let pairs: Pair[] = [];
  for (let iterations = 0; ; iterations++) {
    const enough = TOLERANCE * sizeOf(problem, point.loss);
    const plainGain = -inner(gradient, descent(problem, point, gradient, []));
    const step = descent(problem, point, gradient, pairs);
    const gain = -inner(gradient, step);
    const converged = Math.max(gain, plainGain / 100) < enough;
    if (converged || iterations === problem.maxIterations) return { ...point, iterations, converged };

    let next: Evaluated | undefined;
    let length = 2 * longest(step);
    for (let halvings = 0; gain > 0 && !next && halvings < MAX_HALVINGS; halvings++) {
      const trial = await evaluate(problem, moved(point, step, (length /= 2)));
      if (trial.loss <= point.loss - 1e-4 * length * gain) next = trial;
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
