import { InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { at } from '../../../math/linalg/dense.js';
import { descendingOrder, sum } from '../../../math/linalg/vector.js';
import { columnDependence } from '../../../statistics/column-dependence.js';
import { columnResponseDistances } from '../../../statistics/column-distances.js';
import { canPair, canPairSlices } from '../../../toolkit/distance-correlation.js';
import type { FitContext } from '../../../toolkit/method.js';
import { pooledSlices } from '../../../toolkit/slicing.js';
import { responseCorrelations, type Correlations } from '../shared/conditional/likelihood.js';
import type { ScreenOptions } from '../shared/conditional/options.js';
import type { RegressionProblem } from '../shared/conditional/problem.js';
import type { Response } from '../shared/conditional/response.js';

/** This many columns that depend most on the others go first, since such a one can hide from the response. */
const PROMOTED = 3;

/** Puts some of a problem's places in the order in which the screen takes them. */
export type Ordering = (places: readonly number[]) => Promise<number[]>;
type Dependence = (pool: readonly number[]) => Promise<number[]>;

/** Scores that are equal but for rounding keep their order. */
export function byFalling(
  items: readonly number[],
  scoreOf: (item: number, place: number) => number,
): number[] {
  return descendingOrder(Float32Array.from(items, scoreOf)).map((place) => items[place]);
}

/** An unbiased distance covariance can be negative. It keeps its sign, so that such columns do not tie. */
function distanceCorrelations(sums: Float64Array): number[] {
  return range(sums.length / 3).map((c) => {
    const [joint, own, other] = sums.subarray(3 * c, 3 * c + 3);
    return Math.min(own, other) > 1e-10
      ? Math.sign(joint) * Math.sqrt(Math.abs(joint) / Math.sqrt(own * other))
      : 0;
  });
}

/** How closely each of the fit's columns goes with the response by itself. */
export async function marginalScores(
  context: FitContext,
  response: Response,
  utility: ScreenOptions['utility'],
): Promise<number[]> {
  const { federation, columns, rows } = context;
  if (utility === 'pearson')
    return Array.from(await responseCorrelations(context, response, columns), Math.abs);
  if (!(await canPair(context)))
    throw new InputError(
      'too-few-rows',
      `utility=dcor pairs rows within sites, and too few sites have enough in which "${response.name}" varies. Set utility=pearson.`,
    );
  const params = { columns, total: rows, responseScale: response.moments.scale };
  return distanceCorrelations(await federation.sum(columnResponseDistances, params));
}

/** Of two columns given the response, from their correlation and each one's with the response. */
export function squaredPartial(between: number, first: number, second: number): number {
  const left = (correlation: number): number => Math.max(1 - correlation ** 2, 1e-10);
  return (between - first * second) ** 2 / (left(first) * left(second));
}

/** For each column of a pool, its squared partial correlations with the others given the response, summed. */
function partialDependence({ matrix, withResponse: r }: Correlations, pool: readonly number[]): number[] {
  return pool.map((j) => sum(pool.map((k) => (k === j ? 0 : squaredPartial(at(matrix, j, k), r[j], r[k])))));
}

/** For each column of a pool, its distance correlations with the others, added over two halves of the response. */
async function distanceDependence({
  context,
  response,
  columns,
}: RegressionProblem): Promise<Dependence | undefined> {
  const { federation, rows: total } = context;
  const cuts = response.family === 'bernoulli' && !response.classes ? [0.5] : undefined;
  const { shared: slicing } = await pooledSlices(context, { slices: 2, cuts });
  if (!(await canPairSlices(context, slicing))) {
    context.notice(
      `Too few sites have enough rows to pair in each half of ${response.name}, so partial correlations ` +
        'judged how the columns depend on each other.',
    );
    return undefined;
  }
  return async (pool) => {
    const sums = await federation.sum(columnDependence, {
      columns: pool.map((j) => columns[j]),
      total,
      slicing,
    });
    const halves = distanceCorrelations(sums);
    return pool.map((_, c) => halves[c] + halves[pool.length + c]);
  };
}

/** By falling marginal score, but for the few columns that depend most on the rest of their pool. */
export async function poolOrdering(
  problem: RegressionProblem,
  correlations: Correlations,
  marginal: readonly number[],
  utility: ScreenOptions['utility'],
): Promise<Ordering> {
  const byDistances = utility === 'dcor' ? await distanceDependence(problem) : undefined;
  return async (places) => {
    const pool = byFalling(places, (j) => marginal[problem.columns[j]]);
    // Two columns depend on each other alike.
    if (pool.length < 3) return pool;
    const dependence = byDistances ? await byDistances(pool) : partialDependence(correlations, pool);
    return [...new Set([...byFalling(pool, (_, place) => dependence[place]).slice(0, PROMOTED), ...pool])];
  };
}
