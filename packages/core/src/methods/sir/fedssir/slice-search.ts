import { range } from '../../../base/lists.js';
import {
  at,
  identity,
  pickRows,
  scaleRows,
  submatrix,
  tabulate,
  transpose,
} from '../../../math/linalg/dense.js';
import { generalizedEigen, leading, type Eigen } from '../../../math/linalg/eigen.js';
import { multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { RESIDUAL_FLOOR } from '../../../math/solvers/ridge.js';
import { chiSquareCritical } from '../../../math/special/distributions.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Moments } from '../../../toolkit/moments.js';
import type { Regression, SearchResult } from './dimension-search.js';
import { union } from './directions.js';
import { columnCost, maxSelected, rankEntrants } from './selection.js';
import { Stepwise } from './stepwise.js';

const MAX_PASSES = 50;
const ENTRANTS = 20;
/** The chance that noise passes for one more direction. */
const FALSE_DIRECTION = 0.01;

/** SIR's first K pairs on these places of a block, or undefined if the columns span fewer dimensions. */
function sirOn(block: Moments, places: readonly number[], dimension: number): Eigen | undefined {
  const eigen = generalizedEigen(submatrix(block.kernel, places), submatrix(block.covariance, places));
  return eigen.values.length < dimension ? undefined : leading(eigen, dimension);
}

function unexplained(eigenvalue: number, rows: number): number {
  return (Math.max(0, 1 - eigenvalue) * rows + RESIDUAL_FLOOR) / (rows + RESIDUAL_FLOOR);
}

/** SIR is a regression of K functions of the slice on x. This holds those functions. */
function regressionOf(block: Moments, places: number[], { values, vectors }: Eigen): Regression {
  const weights = values.map((value) => block.rows / unexplained(value, block.rows));
  const factors = values.map((value, i) => weights[i] / Math.sqrt(Math.max(value, Number.EPSILON)));
  return {
    columns: block.columns,
    gradient: transpose(scaleRows(multiply(vectors, pickRows(block.kernel, places)), factors)),
    slopes: scaleRows(identity(values.length), weights),
  };
}

function reselect(context: FitContext, block: Moments, places: number[], eigen: Eigen): number[] {
  const { gradient, slopes } = regressionOf(block, places, eigen);
  const k = slopes.rows;
  const entrants = rankEntrants(places, pickRows(block.covariance, places), gradient, slopes).slice(
    0,
    ENTRANTS,
  );
  const pool = union(
    places,
    entrants.map(({ column }) => column),
  );
  const information = tabulate(
    pool.length * k,
    pool.length * k,
    (p, q) =>
      at(block.covariance, pool[Math.floor(p / k)], pool[Math.floor(q / k)]) * at(slopes, p % k, q % k),
  );
  const limits = {
    cost: columnCost(context, k),
    minGroups: k,
    maxGroups: maxSelected(context, k),
    maxMoves: 4 * pool.length,
  };
  const { members } = new Stepwise(information, pickRows(gradient, pool).data, k)
    .include(range(places.length))
    .select(limits);
  return members.map((member) => pool[member]).sort((a, b) => a - b);
}

/**
 * Selects columns for K directions by SIR's likelihood, N Σ log(1 − λ_k), with no further round. It serves
 * unordered classes, and more directions than a smooth link can take.
 */
export function searchSlices(
  context: FitContext,
  block: Moments,
  dimension: number,
  start: readonly number[],
): SearchResult | undefined {
  let places = start.map((column) => block.columns.indexOf(column)).sort((a, b) => a - b);
  let eigen = sirOn(block, places, dimension);
  if (!eigen) return undefined;
  const seen = new Set<string>();
  while (!seen.has(String(places)) && seen.size < MAX_PASSES) {
    seen.add(String(places));
    const next = reselect(context, block, places, eigen);
    const refitted = sirOn(block, next, dimension);
    if (refitted) [places, eigen] = [next, refitted];
  }
  const freedom = Math.round(block.bias * block.rows);
  const directionCosts = range(dimension).map((k) =>
    chiSquareCritical(FALSE_DIRECTION / context.columns.length, freedom - k + places.length - k - 1),
  );
  return {
    active: places.map((place) => block.columns[place]),
    basis: eigen.vectors,
    deviance: block.rows * sum(eigen.values.map((value) => Math.log(unexplained(value, block.rows)))),
    penalty: columnCost(context, dimension) * (places.length - dimension) + sum(directionCosts),
    dispersion: 1,
    tails: 1,
    regression: regressionOf(block, places, eigen),
    converged: seen.has(String(places)),
  };
}
