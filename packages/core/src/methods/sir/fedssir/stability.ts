/**
 * How sure a selection is. Each refit draws the sums anew about the observed ones, with their own sampling noise, and
 * selects again on the quadratic model of the deviance. That costs the sites nothing.
 */
import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import { pickColumns } from '../../../math/linalg/columns.js';
import {
  addScaled,
  at,
  dense,
  pickRows,
  scaled,
  tabulate,
  toRows,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { positiveEigen, spectralMap, symmetricEigen, whitener } from '../../../math/linalg/eigen.js';
import { crossProduct, multiply } from '../../../math/linalg/products.js';
import { axpy, descendingOrder, dot } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { DenseIndex } from './dense.js';
import type { Regression, SearchResult } from './dimension-search.js';
import { loadingsOn, union } from './directions.js';
import { elasticFit, ROUGHLY, supportOf } from './elastic-path.js';
import type { LazyMoments } from './moments.js';
import { atFixedVariance, columnCost, maxSelected, rankEntrants } from './selection.js';
import { Stepwise } from './stepwise.js';

/** They come in mirrored pairs. */
const REFITS = 40;
/** So many columns that nearly entered join the refits, and as many that could stand in for a selected one. */
const CONTENDERS = 12;

export interface Stability {
  /** For each active column, the share of refits that chose it. */
  shares: number[];
  /** The degrees of freedom that selecting and fitting spent: how closely the fit follows the noise (Efron 2004). */
  freedom: number;
}

/** Noise with covariance `information` over the rows, in each of `width` columns. */
function noiseDraws({ seed }: FitContext, information: Dense, width: number): Dense[] {
  const random = Random.seeded(seed, 'stability');
  const root = spectralMap(symmetricEigen(information), (value) => Math.sqrt(Math.max(0, value)));
  return range(REFITS / 2)
    .map(() => multiply(root, dense(root.rows, width, random.normals(root.rows * width))))
    .flatMap((noise) => [noise, scaled(noise, -1)]);
}

async function poolOf(
  moments: LazyMoments,
  active: number[],
  { columns, gradient, slopes }: Regression,
): Promise<number[]> {
  const rows = pickColumns(await moments.covarianceRows(active), columns);
  const places = active.map((column) => columns.indexOf(column));
  const entrants = rankEntrants(places, rows, gradient, slopes).map(({ column }) => column);
  const likeness = toRows(transpose(rows)).map((each, j) =>
    places.includes(j) ? 0 : Math.max(...each.map(Math.abs)) * (1 - 1e-7 * j),
  );
  const pool = union(places, entrants.slice(0, CONTENDERS), descendingOrder(likeness).slice(0, CONTENDERS));
  return pool.map((place) => columns[place]).sort((a, b) => a - b);
}

export async function sparseStability(
  context: FitContext,
  moments: LazyMoments,
  { active, regression, dispersion }: SearchResult,
): Promise<Stability> {
  if (!regression) return { shares: [], freedom: 0 };
  const { at: origin, columns, gradient, slopes } = regression;
  const pool = await poolOf(moments, union(active, origin?.active ?? []), regression);
  const covariance = await moments.covarianceOn(pool);
  let pull = pickRows(
    gradient,
    pool.map((column) => columns.indexOf(column)),
  );
  if (origin) pull = addScaled(pull, 1, multiply(crossProduct(covariance, loadingsOn(origin, pool)), slopes));
  // In these units the directions are separate regressions, each with noise of variance 1.
  const target = crossProduct(pull, whitener(positiveEigen(scaled(slopes, dispersion))));
  const [k, dimension] = [target.cols, slopes.rows];
  if (k === 0) return { shares: active.map(() => 0), freedom: 0 };
  const information = tabulate(pool.length * k, pool.length * k, (p, q) =>
    p % k === q % k ? at(covariance, Math.floor(p / k), Math.floor(q / k)) : 0,
  );
  const limits = {
    cost: atFixedVariance(columnCost(context, dimension), context.rows),
    minGroups: dimension,
    maxGroups: maxSelected(context, dimension),
    maxMoves: 4 * pool.length,
  };
  const counts = new Map(active.map((column) => [column, 0]));
  let freedom = 0;
  for (const noise of noiseDraws(context, covariance, k)) {
    const { members, coefficients } = new Stepwise(information, addScaled(target, 1, noise).data, k).select(
      limits,
    );
    for (const member of members) counts.set(pool[member], (counts.get(pool[member]) ?? 0) + 1);
    freedom += dot(coefficients.data, pickRows(noise, members).data) / REFITS;
  }
  return { shares: active.map((column) => (counts.get(column) ?? 0) / REFITS), freedom };
}

/** The penalties stay those of the fit. */
export function denseShares(context: FitContext, { terms, fit, dispersion }: DenseIndex): number[] {
  const refits = noiseDraws(context, scaled(terms.information, dispersion), 1).map(({ data }) => {
    axpy(data, 1, terms.score);
    return elasticFit({ ...terms, score: data }, fit, fit.coefficients, ROUGHLY).coefficients;
  });
  return supportOf(fit.coefficients).map((j) => refits.filter((each) => each[j] !== 0).length / REFITS);
}
