import type { SiteRows } from '../../../data/rows/site-rows.js';
import type { Series } from '../../../data/series/contracts.js';
import { ConvertedSeries, eachValue } from '../../../data/series/series.js';
import { stored } from '../../../data/series/shelf.js';
import { countBelow, countThrough, mergeSmallGroups } from '../../../math/ranks/slicing.js';
import { normalQuantile } from '../../../math/special/distributions.js';
import { sortedResponse, tieEnds } from '../../../statistics/slicing.js';

const FEW_VALUES = 10;
/** The score of a run at least this long is worked out once. */
const LONG_RUN = 16;

/**
 * The ranks at which runs of one score end, where those are not the ties. Among few values, a score of its own would set
 * a rare value's rows apart in the sums, so it joins a neighbour as its slice does.
 */
function joinedEnds(rows: SiteRows): number[] | undefined {
  const ends = tieEnds(rows, FEW_VALUES + 1);
  if (ends.length > Math.min(FEW_VALUES, rows.count / 3)) return undefined;
  const merged = mergeSmallGroups(
    ends.map((end, g) => end - (ends[g - 1] ?? 0)),
    rows.context.minGroupRows,
    true,
  );
  return ends.filter((_, g) => merged[g] !== merged[g + 1]);
}

/** The normal scores of the response's ranks at this site, with mean 0 and variance 1. Ties share their mean score. */
export function normalScores(rows: SiteRows): Series {
  return rows.remember('normal-scores', () => {
    const [sorted, joined, n] = [sortedResponse(rows), joinedEnds(rows), rows.count];
    const endOfRun = (start: number): number =>
      joined?.find((end) => end > start) ??
      (sorted[start + 1] === sorted[start] ? countThrough(sorted, sorted[start]) : start + 1);
    const known = new Map<number, number>();
    const scoreOfRun = (start: number): number => {
      const end = endOfRun(start);
      let total = 0;
      for (let rank = start; rank < end; rank++) total += normalQuantile((rank + 0.625) / (n + 0.25));
      if (end - start >= LONG_RUN) known.set(start, total / (end - start));
      return total / (end - start);
    };
    // The ranks' scores are symmetric, so their mean is already zero.
    let squares = 0;
    for (let start = 0; start < n; start = endOfRun(start))
      squares += (endOfRun(start) - start) * scoreOfRun(start) ** 2;
    const factor = endOfRun(0) < n ? Math.sqrt((n - 1) / squares) : 0;
    const scoreOf = (value: number): number => {
      const rank = countBelow(sorted, value);
      const start = joined ? (joined.findLast((end) => end <= rank) ?? 0) : rank;
      return factor * (known.get(start) ?? scoreOfRun(start));
    };
    return stored(new ConvertedSeries(rows.responseSeries, eachValue(scoreOf)));
  });
}
