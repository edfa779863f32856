/** Questions about a series that take no memory for its rows. Its database answers them, if it has one. */
import { countBelow } from '../../math/ranks/slicing.js';
import type { Series } from './contracts.js';
import { pieces } from './series.js';
import { merge, NO_NUMBERS, summarize, type Summary } from './summary.js';

export function summaryOf(series: Series): Summary {
  series.summary ??= series.warehouse?.summaryOf(series);
  if (series.summary) return series.summary;
  let summary = NO_NUMBERS;
  for (const [values] of pieces(series)) summary = merge(summary, summarize(values, 0, values.length));
  return (series.summary = summary);
}

/** Most searches end within so many rows. */
const SEARCH_ROWS = 256;

/** Up to `count` of the values that are present and not excepted, with repeats. */
export function someValues(series: Series, count: number, except: readonly number[] = []): number[] {
  if (series.warehouse) return series.warehouse.someValues(series, count, except);
  const found: number[] = [];
  for (const [values] of pieces(series, SEARCH_ROWS)) {
    for (let i = 0; i < values.length; i++) {
      if (!Number.isNaN(values[i]) && !except.includes(values[i]) && found.push(values[i]) === count)
        return found;
    }
  }
  return found;
}

/** How often each value is present. The count may stop once there are more than `most` different ones. */
export function valueCounts(series: Series, most = Infinity): Map<number, number> {
  if (series.warehouse) return series.warehouse.valueCounts(series);
  const counts = new Map<number, number>();
  for (const [values] of pieces(series)) {
    for (const value of values) if (!Number.isNaN(value)) counts.set(value, (counts.get(value) ?? 0) + 1);
    if (counts.size > most) break;
  }
  return counts;
}

/** How many values lie in each interval that ends at one of the ascending cuts, included, and then how many above. */
export function intervalCounts(series: Series, cuts: readonly number[]): number[] {
  if (series.warehouse) return series.warehouse.intervalCounts(series, cuts);
  const counts = new Array<number>(cuts.length + 1).fill(0);
  for (const [values] of pieces(series)) {
    for (let i = 0; i < values.length; i++)
      if (!Number.isNaN(values[i])) counts[countBelow(cuts, values[i])]++;
  }
  return counts;
}
