import { at, tabulate } from '../../../math/linalg/dense.js';
import { sum } from '../../../math/linalg/vector.js';
import type { Problem, Start } from '../shared/factors/problem.js';

/** Gaussian columns divided by one scale, which keeps their relative units and the sums in range. */
export function inOneUnit(problem: Problem): Problem {
  const { scales } = problem.cells;
  const unit = Math.sqrt(sum(scales.map((scale) => scale ** 2)) / scales.length);
  return { ...problem, cells: { ...problem.cells, scales: scales.map(() => unit) } };
}

/** The same starting scores, for columns with other scales. */
export function rescaled({ weights, covariances }: Start, from: Problem, to: Problem): Start {
  const ratios = to.cells.scales.map((scale, j) => scale / from.cells.scales[j]);
  return {
    weights: tabulate(weights.rows, weights.cols, (k, j) => at(weights, k, j) * ratios[j]),
    covariances: tabulate(weights.rows, weights.cols, (k, j) => at(covariances, k, j) / ratios[j]),
  };
}
