import { searchCuts, type CountSearch } from '../math/ranks/rank-search.js';
import type { Federation } from '../protocol/federation.js';
import type { Population } from '../statistics/population-rows.js';
import { responseCounts } from '../statistics/slices.js';

/** How many values, over all sites, are at most each threshold. */
type Counter = (thresholds: number[]) => Promise<ArrayLike<number>>;

/** Counts the responses of all rows, or of one population. */
export function responseCounter(federation: Federation, population?: Population): Counter {
  return (thresholds) => federation.sum(responseCounts, { thresholds, population });
}

/** Runs a search on summed counts, with a round for each of its steps. */
export async function pooledSearch<Result>(count: Counter, search: CountSearch<Result>): Promise<Result> {
  let step = search.next();
  while (!step.done) step = search.next(await count(step.value));
  return step.value;
}

/** The upper ends of nearly equal slices of the pooled values, by bisection on summed counts. */
export async function pooledCuts(count: Counter, rows: number, slices: number): Promise<number[]> {
  return (await pooledSearch(count, searchCuts(rows, slices))).cuts;
}
