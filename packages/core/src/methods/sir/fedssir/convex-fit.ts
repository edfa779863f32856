import { InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { linearizedAdmm } from '../../../math/convex/admm.js';
import { objectiveAt, restrict, type Program, type Solution } from '../../../math/convex/program.js';
import { solveWorkingSet } from '../../../math/convex/working-set.js';
import { addScaled, diagonal, packTriangle, submatrix, unpackTriangle } from '../../../math/linalg/dense.js';
import { leading, symmetricEigen } from '../../../math/linalg/eigen.js';
import { descendingOrder } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import { debiasedKernel, restrictMoments, type Moments } from '../../../toolkit/moments.js';
import type { Slicing } from '../../../toolkit/slicing.js';
import { NO_DIRECTIONS, orthonormalize, union, type Directions } from './directions.js';
import { admmStep } from './kernel-statistics.js';
import type { FedssirOptions } from './options.js';

/** Every iteration of site-admm is a round, so it works on a screened set of columns. */
const SITE_ADMM_COLUMNS = 30;
const SITE_ADMM_ITERATIONS = 3000;
const SITE_ADMM_TOLERANCE = 1e-5;
/** An eigenvalue of Π below this share of the largest is the solver's rounding. */
const NEGLIGIBLE = 1e-5;

interface ConvexRequest {
  dimension: number;
  rho: number;
  tolerance?: number;
  maxColumns?: number;
  maxIterations?: number;
  start?: Solution;
}

/** Solves the convex program on a block. The solution's columns are places in the block. */
export type ConvexSolver = (block: Moments, request: ConvexRequest) => Promise<Solution>;

/** The order of a useful penalty: √(log d / N). */
export function penaltyUnit({ columns }: FitContext, rows: number): number {
  return Math.sqrt(Math.log(Math.max(2, columns.length)) / rows);
}

function programOf(block: Moments, { dimension, rho }: ConvexRequest): Program {
  return { kernel: debiasedKernel(block), covariance: block.covariance, dimension, rho };
}

export function solveAtCoordinator(block: Moments, request: ConvexRequest): Solution {
  return solveWorkingSet(programOf(block, request), request);
}

export function convexSolver(
  context: FitContext,
  slicing: Slicing,
  { solver }: FedssirOptions,
): ConvexSolver {
  if (solver === 'admm') return (block, request) => Promise.resolve(solveAtCoordinator(block, request));
  if (!('own' in slicing)) {
    throw new InputError(
      'bad-option',
      "solver=site-admm steps on each site's own slices, so it needs pooling=within.",
    );
  }
  if (context.federation.sites > 1) {
    context.notice(
      "With site-admm each site thresholds its own step, so the sums can reveal a site's size and parts of its slice means' covariance. The default solver does not.",
    );
  }
  return async (block, request) => {
    const { dimension, rho, tolerance = SITE_ADMM_TOLERANCE, maxIterations = SITE_ADMM_ITERATIONS } = request;
    const needed = solveAtCoordinator(block, request).columns;
    const screened = union(needed, descendingOrder(diagonal(block.kernel)));
    const places = screened
      .slice(0, Math.max(needed.length, request.maxColumns ?? SITE_ADMM_COLUMNS))
      .sort((a, b) => a - b);
    const {
      columns,
      covariance,
      bias,
      rows: total,
    } = restrictMoments(
      block,
      places.map((place) => block.columns[place]),
    );
    const admm = linearizedAdmm(covariance, dimension, { tolerance, maxIterations });
    let step = admm.next();
    let alpha = 1;
    while (!step.done) {
      alpha = step.value.alpha;
      const point = [...packTriangle(addScaled(step.value.point, -bias / alpha, covariance))];
      const average = await context.federation.sum(admmStep, {
        columns,
        total,
        slicing: slicing.own,
        point,
        alpha,
        rho,
      });
      step = admm.next(unpackTriangle(average, columns.length));
    }
    // An average of sparse steps is not sparse: it is blurred by the spread of the sites' kernels over α.
    const blur = (Math.sqrt(slicing.freedom * (context.federation.sites - 1)) / total + tolerance) / alpha;
    const weights = diagonal(step.value.projection);
    const kept = range(places.length).filter((i) => weights[i] > blur);
    const [projection, support] = [submatrix(step.value.projection, kept), kept.map((i) => places[i])];
    return {
      ...step.value,
      columns: support,
      projection,
      objective: objectiveAt(restrict(programOf(block, request), support), projection),
      multiplier: { ...step.value.multiplier, columns: places },
    };
  };
}

/** Π's leading eigenvectors, at most K of them, on the columns where its diagonal is not zero. */
export function directionsOf(
  block: Moments,
  { columns, projection }: Solution,
  dimension: number,
): Directions {
  const weights = diagonal(projection);
  const kept = range(columns.length).filter((i) => weights[i] > 0);
  const places = kept.map((i) => columns[i]);
  const eigen = symmetricEigen(submatrix(projection, kept));
  const rank = eigen.values.filter((value) => value > NEGLIGIBLE * eigen.values[0]).length;
  for (let k = Math.min(dimension, rank); k > 0; k--) {
    const unit = orthonormalize(leading(eigen, k).vectors, submatrix(block.covariance, places));
    if (unit) return { active: places.map((place) => block.columns[place]), basis: unit.basis };
  }
  return NO_DIRECTIONS;
}
