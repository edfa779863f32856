import { range } from '../../../base/lists.js';
import { sum } from '../../../math/linalg/vector.js';
import { mergedCounts, mergeSmallGroups } from '../../../math/ranks/slicing.js';
import type { Curator } from '../../../privacy/curator.js';
import type { SharedSlicing } from '../../../statistics/slicing.js';
import type { PrivateContext } from '../../../toolkit/method.js';
import { bracketRanks, histogramCost, withTotal } from './search.js';
import { responseHistogram } from './statistics/histograms.js';

export interface PrivateSlices {
  slicing: SharedSlicing;
  /** Each slice's noisy share of the rows. They are positive, and add up to 1. */
  shares: number[];
  ordered: boolean;
}

/** For a method without a response. */
export const ONE_SLICE: PrivateSlices = { slicing: { cuts: [], slices: [0] }, shares: [1], ordered: true };

const ROUNDS = 12;
/** Shares of the budget: the least and the most for the search, and that for the slices' sizes. */
const SEARCH = { least: 0.005, most: 0.15 };
const SIZES = 0.02;

/** Without bounds, the search runs over asinh(y / 1e-9), which spans all magnitudes up to 1e32. */
function unboundedValue(position: number): number {
  return 1e-9 * Math.sinh(96 * (2 * position - 1));
}

/** Both ends of each quantile's bracket, so that a heavily tied value can have a slice to itself. */
async function candidateCuts(curator: Curator, slices: number): Promise<number[]> {
  const { rows, left } = curator;
  const { min, max } = curator.terms.domain.response;
  const most = (SEARCH.most * left) / ROUNDS;
  const rho = histogramCost(rows / 200, (SEARCH.least * left) / ROUNDS, most);
  const brackets = await bracketRanks(
    {
      count: (edges) => curator.release('cuts', responseHistogram, { edges }, rho),
      valueAt: Number.isFinite(min) ? (position) => min + position * (max - min) : unboundedValue,
      rows,
      ways: rho < most ? 16 : 4,
      rounds: ROUNDS,
    },
    range(slices - 1).map((h) => (rows * (h + 1)) / slices),
  );
  return [...new Set(brackets.flatMap(({ low, high }) => [low, high]))].sort((a, b) => a - b);
}

/** Slices of the response from noisy counts, for a fit on about this many columns. There are at least two. */
export async function privateSlices(
  context: PrivateContext,
  options: { slices: number; cuts?: number[] },
  columns: number,
): Promise<PrivateSlices> {
  context.stage('slices');
  const { curator, classes } = context;
  const { rows, left } = curator;
  const cuts = classes
    ? range(classes - 1)
    : (options.cuts ?? (await candidateCuts(curator, options.slices)));
  const { values, stdDev } = await curator.release(
    'slice sizes',
    responseHistogram,
    { edges: cuts },
    SIZES * left,
  );
  const noisy = Array.from(withTotal(values, rows));
  // Below this size, the noise on a slice's mean would add about 0.05 to an eigenvalue.
  const useful = Math.min((100 * columns ** 2) / (left * rows), rows / (4 * options.slices));
  const counts = noisy.map((count) => Math.max(count, 0));
  let slices = range(counts.length);
  for (let least = Math.max(3 * stdDev, useful, 0.5); least >= 0.5; least /= 2) {
    const merged = mergeSmallGroups(counts, least, !classes);
    if (merged.some((slice) => slice > 0)) {
      slices = merged;
      break;
    }
  }
  const sizes = mergedCounts(noisy, slices).map((size) => Math.max(size, stdDev, 0.5));
  return { slicing: { cuts, slices }, shares: sizes.map((size) => size / sum(sizes)), ordered: !classes };
}
