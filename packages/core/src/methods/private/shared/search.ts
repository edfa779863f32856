import { range } from '../../../base/lists.js';
import { argmin, clamp, sum } from '../../../math/linalg/vector.js';
import { countBelow } from '../../../math/ranks/slicing.js';
import type { Noisy } from '../../../privacy/curator.js';

interface Search {
  /** A noisy histogram with these inner edges. */
  count(edges: number[]): Promise<Noisy>;
  /** The value at a position from 0 to 1. Brackets are split evenly in position. */
  valueAt(position: number): number;
  rows: number;
  /** The parts into which a round splits each bracket. */
  ways: number;
  rounds: number;
}

/** A probe whose count is this near its rank, in standard deviations, cannot be bettered. */
const NEAR = 0.7;

/** Spreads the gap between noisy counts and the public number of rows evenly, which lessens their noise. */
export function withTotal(counts: Float64Array, rows: number): Float64Array {
  const gap = (rows - sum(counts)) / counts.length;
  return counts.map((count) => count + gap);
}

/** The cost of a histogram whose counts have this standard deviation, held within a range of costs. */
export function histogramCost(stdDev: number, least: number, most: number): number {
  return clamp(1 / stdDev ** 2, least, most);
}

/**
 * Brackets the values at these ranks, all in the same rounds. A wrong turn is only taken where a probe's count is
 * within the noise of the rank, so the result is off by no more than that in rank.
 */
export async function bracketRanks(
  search: Search,
  ranks: readonly number[],
): Promise<{ low: number; high: number }[]> {
  const { rows, ways } = search;
  const brackets = ranks.map((rank) => ({ rank, low: 0, high: 1 }));
  const probes = ({ low, high }: { low: number; high: number }): number[] =>
    range(ways - 1).map((i) => low + ((high - low) * (i + 1)) / ways);
  for (let round = 0; round < search.rounds; round++) {
    const open = brackets.filter(({ low, high }) => low < high);
    if (open.length === 0) break;
    const positions = [...new Set(open.flatMap(probes))].sort((a, b) => a - b);
    const { values, stdDev } = await search.count(positions.map((position) => search.valueAt(position)));
    let through = 0;
    const cumulative = withTotal(values, rows).map((count) => (through += count));
    for (const bracket of open) {
      const inner = probes(bracket);
      const excess = inner.map((position) => cumulative[countBelow(positions, position)] - bracket.rank);
      const nearest = argmin(excess.map(Math.abs));
      const passed = excess.filter((value) => value < 0).length;
      if (Math.abs(excess[nearest]) < NEAR * stdDev) bracket.low = bracket.high = inner[nearest];
      else [bracket.low, bracket.high] = [bracket.low, ...inner, bracket.high].slice(passed);
    }
  }
  return brackets.map(({ low, high }) => ({ low: search.valueAt(low), high: search.valueAt(high) }));
}
