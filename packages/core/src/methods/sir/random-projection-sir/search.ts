import { Random } from '../../../base/random.js';
import { at } from '../../../math/linalg/dense.js';
import { descendingOrder } from '../../../math/linalg/vector.js';
import { rowSquares } from '../shared/loadings.js';
import type { Pass, Sizes } from './sizes.js';
import { SubsetSolver, type FactoredMoments } from './subsets.js';

/** Subsets with one span differ by rounding alone, and the first is kept. */
const TIE = 1e-10;

export interface Ranking {
  /** The columns that reached the last pass, the best first, and every column's weight in that pass. */
  order: number[];
  weights: Float64Array;
}

/** The mean over groups of random subsets of what each column contributes to its group's best subset. */
export function vote(
  moments: FactoredMoments,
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

export function rankColumns(
  moments: FactoredMoments,
  sizes: Sizes,
  dimension: number,
  seed: number,
): Ranking {
  const random = Random.seeded(seed, 'subsets');
  const size = sizes.subsetSize(dimension);
  // Columns that win no vote stay in the order of what each explains alone.
  const alone = rowSquares(moments.factor).map((square) => Math.round(square / TIE));
  const ranked = (ties: number[], pass: Pass): Ranking => {
    const candidates = ties.toSorted((i, j) => i - j);
    const weights = vote(moments, candidates, { ...pass, size, dimension }, random);
    return { order: ties.toSorted((i, j) => weights[j] - weights[i]), weights };
  };
  const first = ranked(descendingOrder(alone), sizes.first);
  return sizes.second ? ranked(first.order.slice(0, sizes.shortlist), sizes.second) : first;
}
