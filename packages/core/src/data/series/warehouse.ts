import type { Dense } from '../../math/linalg/dense.js';
import type { Series } from './series.js';
import type { Summary } from './summary.js';

/** (x − center) factor, where a gap in x takes `fill`. */
export interface Standardized {
  series: Series;
  fill: number;
  center: number;
  factor: number;
}

/** A database that aggregates its series where they lie. The first four do what their namesakes in aggregates.ts do. */
export interface Warehouse {
  summaryOf(series: Series): Summary;
  someValues(series: Series, count: number, except: readonly number[]): number[];
  valueCounts(series: Series): Map<number, number>;
  /** The cuts ascend. */
  intervalCounts(series: Series, cuts: readonly number[]): number[];
  /** The sums of products. */
  gram(columns: readonly Standardized[]): Dense;
  /** Columns by the response's intervals. */
  intervalSums(columns: readonly Standardized[], response: Series, cuts: readonly number[]): Dense;
  /** These are about to be read, and can be streamed together. */
  prefetch(series: readonly Series[]): void;
}
