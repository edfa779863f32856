import { range } from '../../../base/lists.js';
import { pickColumns, spreadOver, usedColumns } from '../../../math/linalg/columns.js';
import { at, dense, rowRange, scaleRows, tabulate, type Dense } from '../../../math/linalg/dense.js';
import { mapByColumn } from '../../../math/linalg/entrywise.js';
import { multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { largestPlaces } from '../../../math/solvers/sparse-eigen.js';
import { varimax } from '../../../math/solvers/varimax.js';
import { chiSquareTail } from '../../../math/special/distributions.js';
import type { Rule } from '../shared/factors/problem.js';
import { ridgePenalty } from '../shared/factors/ridge.js';
import type { Spectrum } from '../shared/factors/spectrum.js';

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
      const shrunk = mapByColumn(free, (value, j) => (value * curvatures[j]) / stiffness[j]);
      const gains = mapByColumn(shrunk, (value, j) => (stiffness[j] * value ** 2) / 2).data;
      if (pattern === 'element') return { loadings: masked(shrunk, largestPlaces(gains, count)) };

      const columnGains = new Float64Array(cols);
      const open = screening && last ? usedColumns(last.loadings) : range(cols);
      for (const j of open) for (let k = 0; k < rows; k++) columnGains[j] += gains[k * cols + j];
      const steps = last?.tightening ? last.tightening.steps + 1 : 0;
      const budget = screening ? Math.max(count, screeningBudget(cols, steps)) : count;
      const kept = largestPlaces(columnGains, budget);
      const loadings = spreadOver(pickColumns(shrunk, kept), kept, cols);
      if (!screening) return { loadings };
      const cost = sum(columnGains) - sum(kept.map((j) => columnGains[j]));
      return { loadings, tightening: { steps, cost, done: budget === count } };
    },
  };
}

/** The cap is meant as an upper bound, so the rate is a lenient one. */
const FALSE_DISCOVERIES = 0.1;

/** By Benjamini and Hochberg's rule. */
function discoveries(statistics: ArrayLike<number>, df: number): number {
  const tails = Array.from(statistics, (value) => chiSquareTail(value, df)).sort((a, b) => a - b);
  return tails.findLastIndex((tail, i) => tail * tails.length <= FALSE_DISCOVERIES * (i + 1)) + 1;
}

/**
 * A cap from the principal components, for want of a rule in the paper.
 *
 * Tests each column's correlation with the components' scores, less its own part in them. For an eigenpair (λ, v) of
 * the correlation matrix that is about v_j (λ − 1) / √λ, and for a column of noise it has variance 1 / n.
 */
export function autoSparsity(
  { values, vectors }: Spectrum,
  rank: number,
  rows: number,
  pattern: Cap['pattern'],
): number {
  const leading = rowRange(vectors, 0, rank);
  const z = tabulate(
    rank,
    leading.cols,
    (k, j) => at(leading, k, j) * Math.max(0, values[k] - 1) * Math.sqrt(rows / values[k]),
  );
  // A component of one column would only repeat that column.
  const least = Math.min(2 * rank, z.cols);
  if (pattern === 'group') {
    const squares = range(z.cols).map((j) => sum(range(rank).map((k) => at(z, k, j) ** 2)));
    return Math.max(least, discoveries(squares, rank));
  }
  const turned = multiply(varimax(scaleRows(leading, values.map(Math.sqrt))), z);
  const squares = turned.data.map((value) => value ** 2);
  return Math.max(least, discoveries(squares, 1));
}
