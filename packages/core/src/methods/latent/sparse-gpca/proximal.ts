import {
  addScaled,
  dense,
  row,
  rowRange,
  scaled,
  stack,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { inner, mapEntries } from '../../../math/linalg/entrywise.js';
import { crossProduct, multiply } from '../../../math/linalg/products.js';
import {
  evaluate,
  sizeOf,
  type Evaluated,
  type ProjectionProblem,
  type Solution,
} from '../shared/gpca/problem.js';
import { quasiNewtonStep, remembered, type Pair } from '../shared/gpca/quasi-newton.js';
import { across, acrossLoadings, longest, moved, stiffness, SUFFICIENT_FALL } from '../shared/gpca/steps.js';
import { withZeros, type Penalty } from './penalty.js';
import { tangentThreshold } from './tangent-threshold.js';

const TOLERANCE = 1e-9;
const SHORTEST = 2 ** -40;
/** The step grows by this after a success, and halves after a failure. */
const GROWTH = 1.1;
/** The most that the penalty takes off a loading in one step. */
const LARGEST_THRESHOLD = 0.25;
/** The shares of the quasi-Newton correction that are tried in turn. The last leaves a plain proximal step. */
const SHARES = [1, 0.3, 0];

/** The least of the penalty plus a quadratic about a point, among the steps that keep the loadings orthonormal. */
interface Proposal {
  step: Dense;
  /** The loadings after it, to first order, with their exact zeros. */
  sparse: Dense;
  multipliers: Dense;
}

export function interceptStep(
  { mainEffects }: ProjectionProblem,
  { loadings, slopes }: Pick<Evaluated, 'loadings' | 'slopes'>,
  hessian: Dense,
): Dense {
  if (!mainEffects) return dense(1, slopes.cols);
  return scaled(dense(1, slopes.cols, acrossLoadings(loadings, row(slopes, 0), row(hessian, 0))), -1);
}

function propose(
  problem: ProjectionProblem,
  loadings: Dense,
  slopes: Dense,
  hessian: Dense,
  weights: Dense,
): Proposal {
  const { rows, cols } = loadings;
  const { sparse, multipliers } = tangentThreshold({
    basis: loadings,
    target: mapEntries(loadings, (value, i) => value - slopes.data[cols + i] / hessian.data[cols + i]),
    stiffness: rowRange(hessian, 1, rows + 1),
    weights,
  });
  // The thresholding has a cap on its sweeps, and only a tangent step is sure to leave independent rows.
  const turn = addScaled(sparse, -1, loadings);
  const overlap = crossProduct(turn, loadings);
  const tangent = addScaled(turn, -0.5, multiply(addScaled(overlap, 1, transpose(overlap)), loadings));
  const step = stack(interceptStep(problem, { loadings, slopes }, hessian), tangent);
  return { step, sparse, multipliers };
}

/** The last step, and the change in the gradient of the Lagrangian. The penalty's corners are no curvature. */
function pairOf(before: Evaluated, after: Evaluated, multipliers: Dense, penalty: Penalty): Pair {
  const { loadings, slopes } = after;
  const turn = addScaled(loadings, -1, before.loadings);
  const shift = after.intercepts.map((value, j) => value - before.intercepts[j]);
  const change = addScaled(slopes, -1, before.slopes);
  const bent = mapEntries(multiply(multipliers, turn), (pull, i) => {
    const [from, to] = [before.loadings.data[i], loadings.data[i]];
    return change.data[slopes.cols + i] - pull + Math.sign(to) * (penalty.slope(to) - penalty.slope(from));
  });
  return {
    step: stack(across(loadings, dense(1, slopes.cols, shift)), turn),
    change: stack(across(loadings, rowRange(change, 0, 1)), bent),
  };
}

/** What a quasi-Newton step adds to the plain one, among the loadings that the plain one keeps. */
function correction(
  problem: ProjectionProblem,
  { loadings }: Evaluated,
  hessian: Dense,
  plain: Proposal,
  pairs: readonly Pair[],
): Dense | undefined {
  const { cols } = loadings;
  const kept = (a: Dense): Dense =>
    mapEntries(a, (value, i) => (i < cols || plain.sparse.data[i - cols] !== 0 ? value : 0));
  const curved = pairs
    .map(({ step, change }) => ({ step: kept(step), change: kept(change) }))
    .filter(({ step, change }) => inner(step, change) > 1e-8 * weightedSquares(step, hessian));
  if (curved.length === 0) return undefined;
  const barred = mapEntries(plain.sparse, (value) => (value === 0 ? Infinity : 0));
  // Solved at a size that the thresholding resolves, since it is linear here.
  function solve(a: Dense): Dense {
    const size =
      Math.sqrt(a.data.reduce((total, value, i) => total + (value / hessian.data[i]) ** 2, 0)) || 1;
    const [still, pushed] = [0, -1 / size].map(
      (factor) => propose(problem, loadings, scaled(a, factor), hessian, barred).step,
    );
    return scaled(addScaled(pushed, -1, still), size);
  }
  const gradient = kept(mapEntries(plain.step, (value, i) => -value * hessian.data[i]));
  const step = quasiNewtonStep(gradient, curved, solve);
  return addScaled(scaled(step, longest(step)), -1, kept(plain.step));
}

function weightedSquares({ data }: Dense, hessian: Dense): number {
  return data.reduce((total, value, i) => total + hessian.data[i] * value * value, 0);
}

/**
 * Proximal gradient steps, which find the zeros, with L-BFGS corrections in the other loadings. Each lowers the
 * objective, and a trial takes one round.
 */
export async function proximalDescent(
  problem: ProjectionProblem,
  start: Evaluated,
  penalty: Penalty,
): Promise<Solution> {
  let [point, reached, length, iterations] = [start, start.loadings, 1, 0];
  let before: Evaluated | undefined;
  let pairs: Pair[] = [];
  for (;;) {
    const { loadings, slopes } = point;
    const least = penalty.slope(0) / LARGEST_THRESHOLD;
    const hessian = mapEntries(
      stiffness(problem, point),
      (value, i) => (i < slopes.cols ? value : Math.max(value, least)) / length,
    );
    const weights = mapEntries(loadings, (value) => penalty.slope(value));
    const plain = propose(problem, loadings, slopes, hessian, weights);
    const size = weightedSquares(plain.step, hessian);
    const converged = size / length < TOLERANCE * sizeOf(problem, point.loss);
    if (converged || iterations === problem.maxIterations || length < SHORTEST) {
      const { data } = converged ? plain.sparse : reached;
      const sparse = withZeros(point, (i) => data[i] === 0);
      return { ...(await evaluate(problem, sparse)), iterations, converged };
    }
    if (before) pairs = remembered(pairs, pairOf(before, point, plain.multipliers, penalty));

    /** A loading that the correction would take across zero stops there. */
    function corrected(by: Dense): Proposal {
      const pushed = mapEntries(slopes, (slope, i) => {
        const loading = i < slopes.cols ? 0 : plain.sparse.data[i - slopes.cols];
        const crosses = loading * (loading + by.data[i]) < 0;
        return slope - hessian.data[i] * (crosses ? -loading : by.data[i]);
      });
      return propose(problem, loadings, pushed, hessian, weights);
    }
    before = undefined;
    for (const share of SHARES) {
      const extra = share > 0 ? correction(problem, point, hessian, plain, pairs) : undefined;
      const { step, sparse } = extra ? corrected(scaled(extra, share)) : plain;
      const trial = await evaluate(problem, moved(point, step, 1));
      if (penalty.objective(trial) <= penalty.objective(point) - SUFFICIENT_FALL * size) {
        [before, point, reached] = [point, trial, sparse];
        break;
      }
      // A step that fails has met a curvature that the next should know.
      pairs = remembered(pairs, pairOf(point, trial, plain.multipliers, penalty));
      if (!extra) break;
    }
    if (before) [length, iterations] = [Math.min(1, GROWTH * length), iterations + 1];
    else length /= 2;
  }
}
