import { sum } from '../linalg/vector.js';

/** A run of equal responses, as the number of rows below it and the number up to its end. */
export interface Tie {
  below: number;
  through: number;
}

/** The ranks at which `slices` equal slices would end. */
export function targetRanks(rows: number, slices: number): number[] {
  const ranks = Array.from({ length: slices - 1 }, (_, h) => Math.round(((h + 1) * rows) / slices));
  return [...new Set(ranks)].filter((rank) => rank > 0 && rank < rows);
}

/**
 * The ranks at which slices end, given the tie that holds each target rank. Equal responses are never
 * split: a cut moves to the nearer end of its tie, and a tie as large as a slice becomes one.
 */
export function sliceEnds(rows: number, slices: number, tieAt: (rank: number) => Tie): number[] {
  const ends = targetRanks(rows, slices).flatMap((rank) => {
    const { below, through } = tieAt(rank);
    if (through === rank) return [through];
    if (through - below >= rows / slices) return [below, through];
    return [rank - below < through - rank ? below : through];
  });
  return [...new Set([...ends, rows])].filter((end) => end > 0).sort((a, b) => a - b);
}

/**
 * Joins each group with fewer than `least` rows to another: to its smaller neighbour if groups are ordered,
 * else to the smallest of the rest. Returns each group's new index.
 */
export function mergeSmallGroups(counts: readonly number[], least: number, ordered: boolean): number[] {
  const groups = counts.map((count, index) => ({ count, members: [index] }));
  const smallest = (among: typeof groups): (typeof groups)[number] =>
    among.reduce((best, group) => (group.count < best.count ? group : best));
  while (groups.length > 1 && smallest(groups).count < least) {
    const [small, place] = [smallest(groups), groups.indexOf(smallest(groups))];
    groups.splice(place, 1);
    const target = smallest(ordered ? groups.slice(Math.max(0, place - 1), place + 1) : groups);
    target.count += small.count;
    target.members.push(...small.members);
  }
  const merged = counts.map(() => 0);
  groups.forEach(({ members }, index) => members.forEach((member) => (merged[member] = index)));
  return merged;
}

/** The sizes of the groups that {@link mergeSmallGroups} made. */
export function mergedCounts(counts: readonly number[], merged: readonly number[]): number[] {
  const groups = Math.max(...merged) + 1;
  return Array.from({ length: groups }, (_, g) => sum(counts.filter((_, h) => merged[h] === g)));
}

/** How many of the ascending values are below `value`. */
export function countBelow(ascending: ArrayLike<number>, value: number): number {
  let low = 0;
  // Without a branch on the comparison, which would be mispredicted half the time.
  for (let left = ascending.length; left > 0; left >>>= 1) {
    const half = left >>> 1;
    low += Number(ascending[low + half] < value) * (left - half);
  }
  return low;
}

/** How many of the ascending values are at most `value`. */
export function countThrough(ascending: ArrayLike<number>, value: number): number {
  let [low, high] = [0, ascending.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ascending[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}
