import { center, norm, scale, sum } from '../linalg/vector.js';
import { normalQuantile } from '../numeric/distributions.js';
import { countBelow, countThrough, mergeSmallGroups } from '../numeric/slicing.js';
import type { SiteRows } from './site-rows.js';
import { distinctResponses, sortedResponse } from './slices.js';

const FEW_VALUES = 10;

/**
 * The ranks at which runs of one score end. Among few values, a score of its own would set a rare value's rows
 * apart in the sums, so it joins a neighbour as its slice does.
 */
function groupEnds(rows: SiteRows): number[] {
  const ends = Array.from(distinctResponses(rows), (value) => countThrough(sortedResponse(rows), value));
  if (ends.length > Math.min(FEW_VALUES, rows.count / 3)) return ends;
  const merged = mergeSmallGroups(
    ends.map((end, g) => end - (ends[g - 1] ?? 0)),
    rows.context.minGroupRows,
    true,
  );
  return ends.filter((_, g) => merged[g] !== merged[g + 1]);
}

/** The normal scores of the response's ranks at this site, with mean 0 and variance 1. Ties share their mean score. */
export function normalScores(rows: SiteRows): Float64Array {
  return rows.remember('normal-scores', () => {
    const sorted = sortedResponse(rows);
    const n = sorted.length;
    const byRank = sorted.map((_, rank) => normalQuantile((rank + 0.625) / (n + 0.25)));
    const ends = groupEnds(rows);
    if (ends.length < 2) return new Float64Array(n);
    ends.forEach((end, g) => {
      const start = ends[g - 1] ?? 0;
      byRank.fill(sum(byRank.subarray(start, end)) / (end - start), start, end);
    });
    const scores = center(rows.response.map((value) => byRank[countBelow(sorted, value)]));
    return scale(scores, Math.sqrt(n - 1) / norm(scores));
  });
}
