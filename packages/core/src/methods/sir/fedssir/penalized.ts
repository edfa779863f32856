import { counted } from '../../../base/errors.js';
import type { Solution } from '../../../math/convex/program.js';
import { toRows } from '../../../math/linalg/dense.js';
import { positiveEigen } from '../../../math/linalg/eigen.js';
import { argmax } from '../../../math/linalg/vector.js';
import { foldSites } from '../../../statistics/slices.js';
import type { FitContext } from '../../../toolkit/method.js';
import { exactMoments, restrictMoments, type Moments } from '../../../toolkit/moments.js';
import { sliceFold, type Slicing } from '../../../toolkit/slicing.js';
import { leastScore } from '../../../toolkit/tune.js';
import { convexSolver, directionsOf, penaltyUnit, solveAtCoordinator } from './convex-fit.js';
import type { PathPoint, SparseFit } from './finish.js';
import { bicDimension, dimensionVote, holdOutErrors } from './kernel-statistics.js';
import type { FedssirOptions } from './options.js';

/** The path, in units of √(log d / N). */
const PATH = [2, 1.4, 1, 0.7, 0.5, 0.35, 0.25, 0.18, 0.12];
const WITHOUT_HOLD_OUT = 0.35;
/** Choosing ρ needs less accuracy than the final solution, and no point on the path where noise takes over. */
const PATH_LIMITS = { tolerance: 1e-4, maxColumns: 100, maxIterations: 5000 };

/** The K with most votes, the smaller on a tie. With pooled slices there is one kernel, and so one vote. */
export async function voteOnDimension(
  context: FitContext,
  slicing: Slicing,
  { columns, kernel, rows }: Moments,
): Promise<{ dimension: number; votes?: number[] }> {
  if ('shared' in slicing) {
    const most = Math.min(slicing.maxDimension, columns.length);
    return { dimension: bicDimension(positiveEigen(kernel).values, rows, most) };
  }
  const votes = await context.federation.sum(dimensionVote, { columns, total: rows, slicing: slicing.own });
  return { dimension: 1 + argmax(votes), votes: [...votes] };
}

/** Solves along the path on the training rows, and has the sites predict their held-out rows. */
async function holdOutPath(context: FitContext, all: Slicing, dimension: number): Promise<PathPoint[]> {
  // With one site holding out, the difference between all rows and the fold would be that site's own.
  const [holding] = await context.federation.sum(foldSites, { fold: context.seed });
  if (holding < Math.min(2, context.federation.sites)) return [];
  const training = await sliceFold(context, all, context.seed);
  if (!training) return [];
  context.stage('path over rho');
  const block = await exactMoments(context, training)(context.columns);
  const points = [];
  let start: Solution | undefined;
  for (const multiple of PATH) {
    const rho = multiple * penaltyUnit(context, training.total);
    start = solveAtCoordinator(block, { dimension, rho, start, ...PATH_LIMITS });
    points.push({ multiple, converged: start.converged, ...directionsOf(block, start, dimension) });
    if (start.columns.length > PATH_LIMITS.maxColumns / 2) break;
  }
  const classes = context.response?.type === 'classes';
  const [held, ...errors] = await context.federation.sum(holdOutErrors, {
    fold: context.seed,
    slicing: 'own' in all ? all.own : { most: 2, classes },
    candidates: points.map(({ active, basis }) => ({ active, directions: toRows(basis) })),
  });
  if (held === 0) return [];
  return points.map(({ multiple, converged, active, basis }, i) => ({
    rho: multiple * penaltyUnit(context, context.rows),
    selected: active.length,
    dimension: basis.rows,
    converged,
    heldOutError: errors[i] / held,
  }));
}

function bestPenalty(context: FitContext, path: PathPoint[]): number {
  if (path.length === 0) {
    context.notice(`The sites are too small to hold rows out, so rho is ${WITHOUT_HOLD_OUT} √(log d / N).`);
    return WITHOUT_HOLD_OUT * penaltyUnit(context, context.rows);
  }
  const complete = path.filter((point) => point.dimension === context.dimension);
  const eligible = complete.length > 0 ? complete : path;
  return leastScore(eligible.map(({ rho, heldOutError }) => ({ rho, score: heldOutError }))).rho;
}

/** The estimator of Cui et al.: the convex program, with K by vote and ρ by hold-out. */
export async function penalizedFit(
  context: FitContext,
  slicing: Slicing,
  options: FedssirOptions,
): Promise<SparseFit> {
  const solve = convexSolver(context, slicing, options);
  context.stage('covariance');
  const block = await exactMoments(context, slicing)(context.columns);
  const { dimension, votes } =
    context.dimension === 'auto'
      ? await voteOnDimension(context, slicing, block)
      : { dimension: context.dimension, votes: undefined };
  const path = options.rho === 'auto' ? await holdOutPath(context, slicing, dimension) : undefined;
  const rho = options.rho === 'auto' ? bestPenalty(context, path ?? []) : options.rho;
  context.stage('convex program');
  const solution = await solve(block, { dimension, rho });
  const directions = directionsOf(block, solution, dimension);
  if (directions.basis.rows < dimension) {
    context.notice(
      `At rho = ${rho.toPrecision(3)} the solution has ${counted(directions.basis.rows, 'direction')}, ` +
        `not ${dimension}. A smaller rho keeps more.`,
    );
  }
  const { objective, iterations, converged } = solution;
  return {
    ...directions,
    kernel: restrictMoments(block, directions.active).kernel,
    converged,
    diagnostics: { rho, objective, iterations, votes, path },
  };
}
