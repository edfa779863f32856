import { range } from '../../../base/lists.js';
import { usedColumns } from '../../../math/linalg/columns.js';
import { at, dense, tabulate, type Dense } from '../../../math/linalg/dense.js';
import { sum } from '../../../math/linalg/vector.js';
import { largestPlaces } from '../../../math/solvers/sparse-eigen.js';
import type { Rule } from '../shared/factors/problem.js';
import { ridgePenalty } from '../shared/factors/ridge.js';

interface Cap {
  pattern: 'group' | 'element';
  /** Of columns, or of loadings. */
  count: number;
  ridges: readonly number[];
  screening: boolean;
}

const SCREENING_RATE = 0.05;

function screeningBudget(columns: number, steps: number): number {
  return Math.round((2 * columns) / (1 + Math.exp(SCREENING_RATE * steps)));
}

/** How long screening takes to come down to this many columns. */
export function screeningSteps(columns: number, count: number): number {
  return Math.ceil(Math.log((2 * columns) / count - 1) / SCREENING_RATE);
}

function masked(loadings: Dense, places: readonly number[]): Dense {
  const kept = dense(loadings.rows, loadings.cols);
  for (const place of places) kept.data[place] = loadings.data[place];
  return kept;
}

/** Keeps the loadings, or the columns, that lower the majoriser most. */
export function capRule({ pattern, count, ridges, screening }: Cap): Rule {
  return {
    penalty: (loadings) => ridgePenalty(loadings, ridges),
    apply(free, curvatures, last) {
      const { rows, cols } = free;
      const stiffness = curvatures.map((curvature, j) => curvature + ridges[j]);
      const shrunk = tabulate(rows, cols, (k, j) => (at(free, k, j) * curvatures[j]) / stiffness[j]);
      const gains = shrunk.data.map((value, i) => (stiffness[i % cols] * value ** 2) / 2);
      if (pattern === 'element') return { loadings: masked(shrunk, largestPlaces(gains, count)) };

      const columnGains = new Float64Array(cols);
      const open = screening && last ? usedColumns(last.loadings) : range(cols);
      for (const j of open) for (let k = 0; k < rows; k++) columnGains[j] += gains[k * cols + j];
      const steps = last?.tightening ? last.tightening.steps + 1 : 0;
      const budget = screening ? Math.max(count, screeningBudget(cols, steps)) : count;
      const kept = largestPlaces(columnGains, budget);
      const loadings = masked(
        shrunk,
        range(rows).flatMap((k) => kept.map((j) => k * cols + j)),
      );
      if (!screening) return { loadings };
      const cost = sum(columnGains) - sum(kept.map((j) => columnGains[j]));
      return { loadings, tightening: { steps, cost, done: budget === count } };
    },
  };
}
