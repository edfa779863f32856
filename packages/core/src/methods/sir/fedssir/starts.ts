import { range } from '../../../base/lists.js';
import { diagonal, identity, row, rowRange, stack, transpose } from '../../../math/linalg/dense.js';
import { generalizedEigen } from '../../../math/linalg/eigen.js';
import { combineRows, congruence, crossProduct, multiply } from '../../../math/linalg/products.js';
import { axpy, descendingOrder, scale } from '../../../math/linalg/vector.js';
import { chiSquareToNormal } from '../../../math/special/distributions.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Moments } from '../../../toolkit/moments.js';
import { penaltyUnit, type ConvexSolver } from './convex-fit.js';
import { loadingsOn, union, type Directions } from './directions.js';
import type { Leads } from './link-statistics.js';
import type { LazyMoments } from './moments.js';
import { atFixedVariance, columnCost, maxSelected } from './selection.js';
import { Stepwise } from './stepwise.js';

const CONVEX_COLUMNS = 8;
const START_PENALTY = 0.25;
/** A start need not be exact. */
const START_LIMITS = { tolerance: 1e-2, maxColumns: 16, maxIterations: 300 };
const LEAD_COLUMNS = 6;
/** Each start costs every site a fit of its link. */
const MAX_LEADS = 4;
/** A lead is tried if its z-score is within this of the largest that noise gives. */
const LEAD_SLACK = 0.75;
/** Backward selection from all columns, which finds those that matter only together, is tried up to this many. */
const MAX_BACKWARD = 200;

interface Lead {
  z: number;
  column: number;
  /** For a lead that is linear in the columns, every column's z-score. */
  scores?: Float64Array;
}

/** The columns with most weight in the convex program's solution; if it is too sparse, in T. */
export async function convexColumns(
  context: FitContext,
  block: Moments,
  solve: ConvexSolver,
  { dimension, rho }: { dimension: number; rho: number | 'auto' },
): Promise<number[]> {
  const penalty = rho === 'auto' ? START_PENALTY * penaltyUnit(context, block.rows) : rho;
  const { columns, projection } = await solve(block, { dimension, rho: penalty, ...START_LIMITS });
  const heaviest = descendingOrder(diagonal(projection)).slice(
    0,
    CONVEX_COLUMNS + Math.max(0, dimension - 3),
  );
  const places = union(
    heaviest.map((i) => columns[i]),
    descendingOrder(diagonal(block.kernel)).slice(0, dimension + 1),
  );
  return places
    .slice(0, Math.max(dimension + 1, maxSelected(context, 1)))
    .map((place) => block.columns[place]);
}

function regressionDirection(columns: readonly number[], fit: Stepwise): Directions {
  return { active: fit.members.map((member) => columns[member]), basis: transpose(fit.coefficients) };
}

/** The linear regression of the response's scores on the block's columns, selected forward and backward. */
export function linearStart(context: FitContext, block: LazyMoments, leads: Float64Array): Directions {
  const z = Float64Array.from(block.columns, (column) => leads[column]);
  const limits = { cost: columnCost(context, 1), maxGroups: maxSelected(context, 1) };
  const unexplained = (fit: Stepwise): number => Math.max(1 - fit.gain / context.rows, 1 / context.rows);
  const criterion = (fit: Stepwise): number =>
    context.rows * Math.log(unexplained(fit)) + limits.cost * fit.members.length;
  const refit = (from: number[]): Stepwise => {
    const fit = new Stepwise(block.covariance, z, 1).include(from);
    // The cost is in units of the residual variance, which changes as columns come and go.
    for (let pass = 0; pass < 3; pass++) {
      fit.select({
        ...limits,
        cost: atFixedVariance(limits.cost, context.rows) * unexplained(fit),
        minGroups: 1,
        maxMoves: 4 * z.length,
      });
    }
    return fit;
  };
  const forward = refit([]);
  const backward = z.length <= Math.min(MAX_BACKWARD, context.rows / 2) ? refit(range(z.length)) : forward;
  const better =
    criterion(backward) < criterion(forward) - 1e-3 && backward.members.length <= limits.maxGroups;
  return regressionDirection(block.columns, better ? backward : forward);
}

/** A direction along which the residual changes, from one row of leads. */
async function leadDirection(moments: LazyMoments, leads: Float64Array): Promise<Directions> {
  const columns = descendingOrder(leads.map(Math.abs)).slice(0, LEAD_COLUMNS);
  const z = Float64Array.from(columns, (column) => leads[column]);
  const limits = {
    cost: 2 * Math.log(leads.length),
    minGroups: 1,
    maxGroups: LEAD_COLUMNS,
    maxMoves: 4 * LEAD_COLUMNS,
  };
  return regressionDirection(columns, new Stepwise(await moments.covarianceOn(columns), z, 1).select(limits));
}

/**
 * The directions that a link's residual points to: the strongest, and others near the largest that
 * noise would give. A column's square finds effects that slice means cannot see, and the sites' own leads find those
 * whose sign differs between sites.
 */
export function leadDirections(
  context: FitContext,
  moments: LazyMoments,
  { common, own }: Leads,
  previous: Directions,
): Promise<Directions[]> {
  const { sites } = context.federation;
  const spanned = previous.active.length === previous.basis.rows ? previous.active : [];
  const strongest = (z: Float64Array, count: number): Lead[] =>
    descendingOrder(z)
      .filter((column) => !spanned.includes(column))
      .slice(0, count)
      .map((column) => ({ z: z[column], column }));
  const everyKind = combineRows(own, new Float64Array(own.rows).fill(1));
  const leads = [
    // The first direction's linear start is made apart, from all columns.
    ...range(previous.basis.rows > 0 ? common.rows - 1 : 0).flatMap((kind) =>
      strongest(row(common, kind).map(Math.abs), 1).map((lead) => ({ ...lead, scores: row(common, kind) })),
    ),
    ...strongest(row(common, common.rows - 1).map(Math.abs), 1),
    ...strongest(
      row(own, 0).map((value) => chiSquareToNormal(value, sites)),
      1,
    ),
    ...strongest(
      everyKind.map((value) => chiSquareToNormal(value, sites * own.rows)),
      2,
    ),
  ].sort((a: Lead, b: Lead) => b.z - a.z);
  const threshold = Math.sqrt(2 * Math.log(context.columns.length)) - LEAD_SLACK;
  const chosen = leads
    .filter(
      ({ z, column }, i) =>
        (i === 0 || z > threshold) && leads.findIndex((lead) => lead.column === column) === i,
    )
    .slice(0, MAX_LEADS);
  return Promise.all(
    chosen.map(async ({ column, scores }: Lead) =>
      scores ? leadDirection(moments, scores) : { active: [column], basis: identity(1) },
    ),
  );
}

/** SIR's best direction on these columns among those uncorrelated with the previous scores. */
export async function sliceDirection(
  moments: LazyMoments,
  columns: number[],
  previous: Directions,
): Promise<Directions> {
  const active = union(previous.active, columns);
  const [covariance, kernel] = await Promise.all([moments.covarianceOn(active), moments.kernelOn(active)]);
  const basis = loadingsOn(previous, active);
  const outside = identity(active.length);
  axpy(outside.data, -1, multiply(transpose(multiply(basis, covariance)), basis).data);
  const { vectors } = generalizedEigen(congruence(outside, kernel), covariance);
  return { active, basis: rowRange(vectors, 0, 1) };
}

/** The previous directions and the part of a new one that is uncorrelated with them; undefined if none is. */
export async function extend(
  moments: LazyMoments,
  previous: Directions,
  added: Directions,
): Promise<Directions | undefined> {
  const active = union(previous.active, added.active);
  const covariance = await moments.covarianceOn(active);
  const [basis, direction] = [loadingsOn(previous, active), loadingsOn(added, active)];
  const variance = (): number => congruence(direction, covariance).data[0];
  const before = variance();
  axpy(direction.data, -1, combineRows(basis, crossProduct(multiply(basis, covariance), direction).data));
  if (!(variance() > 1e-6 * before)) return undefined;
  scale(direction.data, 1 / Math.sqrt(variance()));
  return { active, basis: stack(basis, direction) };
}
