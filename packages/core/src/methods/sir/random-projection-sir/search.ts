import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import { at, row } from '../../../math/linalg/dense.js';
import { dot } from '../../../math/linalg/vector.js';
import type { Pass, Sizes } from './sizes.js';
import { SubsetSolver, type Moments } from './subsets.js';

/** Subsets with one span differ by rounding alone, and the first is kept. */
const TIE = 1e-10;

export interface Ranking {
  /** The columns that reached the last pass, the best first, and every column's weight in that pass. */
  order: number[];
  weights: Float64Array;
}

/** The mean over groups of random subsets of what each column contributes to its group's best subset. */
export function vote(
  moments: Moments,
  candidates: readonly number[],
  { groups, groupSize, size, dimension }: Pass & { size: number; dimension: number },
  random: Random,
): Float64Array {
  const solver = new SubsetSolver(moments, size);
  const pool = Int32Array.from(candidates);
  const subset = pool.subarray(0, size);
  const winner = subset.slice();
  const weights = new Float64Array(moments.factor.rows);
  for (let group = 0; group < groups; group++) {
    let best = -Infinity;
    for (let draw = 0; draw < groupSize; draw++) {
      for (let i = 0; i < size; i++) {
        const j = i + Math.floor(random.uniform() * (pool.length - i));
        const column = pool[j];
        pool[j] = pool[i];
        pool[i] = column;
      }
      const score = solver.score(subset, dimension, best);
      if (score <= best + TIE) continue;
      best = score;
      winner.set(subset);
    }
    const { columns, values, vectors } = solver.solve(winner);
    for (let k = 0; k < Math.min(dimension, values.length); k++) {
      const gap = (values[k] - (values.at(dimension) ?? 0)) / groups;
      columns.forEach((column, j) => (weights[column] += gap * at(vectors, k, j) ** 2));
    }
  }
  return weights;
}

export function rankColumns(moments: Moments, sizes: Sizes, dimension: number, seed: number): Ranking {
  const { factor } = moments;
  const random = Random.seeded(seed, 'subsets');
  const size = sizes.subsetSize(dimension);
  // Columns that win no vote stay in the order of what each explains alone.
  const alone = range(factor.rows).map((j) => Math.round(dot(row(factor, j), row(factor, j)) / TIE));
  const ranked = (candidates: number[], pass: Pass, ties: number[]): Ranking => {
    const weights = vote(moments, candidates, { ...pass, size, dimension }, random);
    return { order: ties.toSorted((i, j) => weights[j] - weights[i]), weights };
  };
  const all = range(factor.rows);
  const first = ranked(
    all,
    sizes.first,
    all.toSorted((i, j) => alone[j] - alone[i]),
  );
  if (!sizes.second) return first;
  const shortlist = first.order.slice(0, sizes.shortlist);
  return ranked(
    shortlist.toSorted((i, j) => i - j),
    sizes.second,
    shortlist,
  );
}
