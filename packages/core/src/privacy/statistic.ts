import type { z } from 'zod';
import type { BoundedRows } from './bounded-rows.js';

/**
 * A sum of whole numbers, one term for each row, with the bound that its own clipping gives. It has no precision, so
 * the secure sum cannot carry it: only a mechanism can, which adds noise and has a cost.
 *
 * `grain` is the whole number to which a value of full size is rounded.
 */
interface BoundedSum<Params> {
  readonly name: string;
  /** What its noisy release estimates. */
  readonly reveals: string;
  readonly params: z.ZodType<Params>;
  length(params: Params): number;
  /** The whole number that stands for 1 in what is released. */
  unit(params: Params, grain: number): number;
  /** It must hold for all valid parameters, and also bound each entry of a row's term. */
  sensitivity(params: Params, grain: number): number;
  compute(rows: BoundedRows, params: Params, grain: number): Float64Array;
}

/** Released with Gaussian noise. Replacing a row moves it by at most `sensitivity` in Euclidean length. */
export interface PrivateStatistic<Params> extends BoundedSum<Params> {
  readonly scores?: undefined;
}

export interface Candidates {
  columns: number[];
}

/** Ranks columns. Replacing a row moves each score by at most `sensitivity`. */
export interface PrivateRanking<Params extends Candidates> extends BoundedSum<Params> {
  /** A whole number, at least 0, for each column. The sums may be one site's or the total of all. */
  scores(sums: Float64Array, params: Params): Float64Array;
}

export type AnyPrivateStatistic = PrivateStatistic<unknown> | PrivateRanking<Candidates>;

export function definePrivateStatistic<Params>(
  statistic: PrivateStatistic<Params>,
): PrivateStatistic<Params> {
  return statistic;
}

export function defineRanking<Params extends Candidates>(
  ranking: PrivateRanking<Params>,
): PrivateRanking<Params> {
  return ranking;
}
