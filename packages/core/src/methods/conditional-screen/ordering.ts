import { InputError } from '../../errors.js';
import { at } from '../../linalg/dense.js';
import { range, sum } from '../../linalg/vector.js';
import { columnResponseDistances, columnRestDistances } from '../../statistics/column-distances.js';
import { responseCorrelations, type Correlations } from '../conditional/likelihood.js';
import type { ScreenOptions } from '../conditional/options.js';
import type { Problem } from '../conditional/problem.js';
import type { Response } from '../conditional/response.js';
import type { FitContext } from '../method.js';

/** This many columns that depend most on the others go first, since such a one can hide from the response. */
const PROMOTED = 3;

/** Scores that are equal but for rounding keep their order. */
export function byFalling(
  items: readonly number[],
  scoreOf: (item: number, place: number) => number,
): number[] {
  const scores = Float32Array.from(items, scoreOf);
  return range(items.length)
    .sort((a, b) => scores[b] - scores[a])
    .map((a) => items[a]);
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
  ordering: ScreenOptions['ordering'],
): Promise<number[]> {
  const { federation, columns, rows } = context;
  if (ordering === 'pearson')
    return Array.from(await responseCorrelations(context, response, columns), Math.abs);
  const params = { columns, total: rows, responseScale: response.moments.scale };
  const sums = await federation.sum(columnResponseDistances, params);
  if (sums[2] > 1e-10) return distanceCorrelations(sums);
  throw new InputError(
    'too-few-rows',
    `ordering=dcor pairs rows within sites, and no site has enough in which "${response.name}" varies. Set ordering=pearson.`,
  );
}

/** For each column of the pool, its squared partial correlations with the others given the response, summed. */
export function partialDependence(
  { matrix, withResponse: r }: Correlations,
  pool: readonly number[],
): number[] {
  const left = r.map((value) => Math.max(1 - value ** 2, 1e-10));
  return pool.map(
    (j) => sum(pool.map((k) => (at(matrix, j, k) - r[j] * r[k]) ** 2 / (left[j] * left[k]))) - 1,
  );
}

/** For each column of the pool, its distance correlations with the others on both sides of the response's mean. */
export async function distanceDependence(
  { context, response, columns }: Problem,
  pool: readonly number[],
): Promise<number[]> {
  const params = { columns: pool.map((j) => columns[j]), total: context.rows, cut: response.moments.mean };
  const sides = await Promise.all(
    [false, true].map((above) => context.federation.sum(columnRestDistances, { ...params, above })),
  );
  const [low, high] = sides.map(distanceCorrelations);
  return low.map((value, c) => value + high[c]);
}

/** `dependence` follows the pool, which is in its marginal order. */
export function promote(pool: readonly number[], dependence: readonly number[]): number[] {
  return [...new Set([...byFalling(pool, (_, place) => dependence[place]).slice(0, PROMOTED), ...pool])];
}
