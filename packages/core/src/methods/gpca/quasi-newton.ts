import { addScaled, dense, rowRange, scaled, stack, type Dense } from '../../linalg/dense.js';
import { topEigen } from '../../linalg/eigen.js';
import { crossProduct, multiply } from '../../linalg/products.js';
import { dot } from '../../linalg/vector.js';
import { evaluate, sizeOf, type Evaluated, type Point, type Problem, type Solution } from './problem.js';
import { moved, preconditioned, stiffness } from './steps.js';

const MEMORY = 20;
const MOST_HALVINGS = 30;
const TOLERANCE = 1e-10;
/** The most that one step moves a component, and an intercept. */
const REACH = { loadings: 0.5, intercepts: 3 };

interface Pair {
  step: Dense;
  change: Dense;
  product: number;
}

const inner = (a: Dense, b: Dense): number => dot(a.data, b.data);

/** Ordinary PCA of the saturated parameters. */
export function principalStart({ products, means, mainEffects }: Problem, dimension: number): Point {
  return {
    intercepts: means.map((mean) => (mainEffects ? mean : 0)),
    loadings: topEigen(products, () => dimension).vectors,
  };
}

function across(loadings: Dense, a: Dense): Dense {
  return addScaled(a, -1, multiply(crossProduct(a, loadings), loadings));
}

function gradientOf({ mainEffects }: Problem, { loadings, slopes }: Evaluated): Dense {
  return across(
    loadings,
    mainEffects ? slopes : stack(dense(1, slopes.cols), rowRange(slopes, 1, slopes.rows)),
  );
}

/** The two loops of L-BFGS. */
function descent(problem: Problem, point: Evaluated, gradient: Dense, pairs: readonly Pair[]): Dense {
  const hessian = stiffness(problem, point);
  const solve = (a: Dense): Dense => preconditioned(problem, point.loadings, a, hessian);
  let step = scaled(gradient, -1);
  const weights = pairs.map((pair) => {
    const weight = inner(pair.step, step) / pair.product;
    step = addScaled(step, -weight, pair.change);
    return weight;
  });
  const latest = pairs.at(0);
  step = scaled(solve(step), latest ? latest.product / inner(latest.change, solve(latest.change)) : 1);
  for (let i = pairs.length - 1; i >= 0; i--)
    step = addScaled(step, weights[i] - inner(pairs[i].change, step) / pairs[i].product, pairs[i].step);
  return across(point.loadings, step);
}

function longest(step: Dense): number {
  const turn = rowRange(step, 1, step.rows);
  const shift = step.data.subarray(0, step.cols).reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return Math.min(1, REACH.loadings / Math.sqrt(inner(turn, turn)), REACH.intercepts / shift);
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
    for (let halvings = 0; gain > 0 && !next && halvings < MOST_HALVINGS; halvings++) {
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
    const product = inner(taken, change);
    pairs =
      product > 1e-8 * length * gain ? [{ step: taken, change, product }, ...pairs.slice(0, MEMORY - 1)] : [];
  }
}
