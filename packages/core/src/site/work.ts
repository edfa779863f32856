import { sum } from '../math/linalg/vector.js';
import type { Query } from '../protocol/request.js';

function numbersIn(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 1;
  if (Array.isArray(value) && typeof value[0] === 'number') return value.length;
  return sum(Object.values(value).map(numbersIn));
}

/** About how many multiplications a round takes at a site with this many rows. It needs the parameters alone. */
export function workOf(queries: readonly Query[], rows: number): number {
  return sum(
    queries.map(
      ({ statistic, params }) =>
        statistic.work?.(params, rows) ?? rows * (statistic.length(params) + numbersIn(params)),
    ),
  );
}
