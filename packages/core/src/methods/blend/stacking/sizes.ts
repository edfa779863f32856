/** How many functions of the columns the rows can bear. All of it is settled on counts. */
import type { CurveBasis } from '../../../math/bases/curve-basis.js';
import { sum } from '../../../math/linalg/vector.js';
import type { Knots } from '../../../toolkit/knots.js';
import type { Goal } from './regression.js';

/**
 * The most numbers in a matrix of information, for each value that it covers. A fit sums up to five such matrices, which
 * must stay within a site's default `sumsPerValue`.
 */
const SUMS_PER_VALUE = 0.6;
/** Beyond these, more functions cost more time than they gain. */
const MAX_FUNCTIONS = { all: 260, perColumn: 16 };
const MAX_CURVE_TERMS = 7;

/** The rows of the smaller class, or at least as many as have a count above zero. */
export function rarerRows({ context: { rows }, target, mean }: Goal): number {
  if (target.family === 'gaussian') return rows;
  return rows * (target.family === 'poisson' ? Math.min(1, target.scale) : Math.min(mean, 1 - mean));
}

/** The score gives the functions' sums over the rarer rows, so they must also be few beside those rows' values. */
export function functionBudget(goal: Goal, columns: number): number {
  return Math.floor(
    Math.min(
      Math.sqrt(2 * SUMS_PER_VALUE * goal.context.rows * (columns + 1)) - 2,
      (rarerRows(goal) * columns) / 2 + 1e-6,
      MAX_FUNCTIONS.perColumn * columns,
      MAX_FUNCTIONS.all,
    ),
  );
}

/**
 * With the constant and the line, a column's terms stay fewer than its distinct values, so that no combination picks out
 * the rows of a rare one. As in `flexible`, the average cell that they resolve in a pair of columns must hold a group.
 */
export function curveBases(goal: Goal, found: readonly Knots[]): CurveBasis[] {
  const { rows, minGroupRows } = goal.context;
  const budget = functionBudget(goal, found.length);
  const termsUnder = (most: number): number[] =>
    found.map(({ knots, values }) => Math.max(0, Math.min(most, Math.floor(knots.length / 2), values - 3)));
  const allowed = (most: number): boolean =>
    (most + 2) ** 2 * minGroupRows <= rows &&
    2 * (most + 1) <= rarerRows(goal) + 1e-6 &&
    found.length + sum(termsUnder(most)) <= budget;
  let most = MAX_CURVE_TERMS;
  while (most > 0 && !allowed(most)) most--;
  return termsUnder(most).map((terms, j) =>
    terms > 0 ? { knots: found[j].knots, levels: found[j].levels, terms } : { knots: [], levels: [], terms },
  );
}
