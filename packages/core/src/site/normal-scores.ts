import { center, norm, scale, sum } from '../linalg/vector.js';
import { normalQuantile } from '../numeric/distributions.js';
import { countBelow, countThrough } from '../numeric/slicing.js';
import type { SiteRows } from './site-rows.js';
import { sortedResponse } from './slices.js';

/** The normal scores of the response's ranks at this site, with mean 0 and variance 1. Ties share their mean score. */
export function normalScores(rows: SiteRows): Float64Array {
  return rows.remember('normal-scores', () => {
    const sorted = sortedResponse(rows);
    const n = sorted.length;
    const byRank = sorted.map((_, rank) => normalQuantile((rank + 0.625) / (n + 0.25)));
    for (let start = 0; start < n;) {
      const end = countThrough(sorted, sorted[start]);
      byRank.fill(sum(byRank.subarray(start, end)) / (end - start), start, end);
      start = end;
    }
    if (sorted[0] === sorted[n - 1]) return new Float64Array(n);
    const scores = center(rows.response.map((value) => byRank[countBelow(sorted, value)]));
    return scale(scores, Math.sqrt(n - 1) / norm(scores));
  });
}
