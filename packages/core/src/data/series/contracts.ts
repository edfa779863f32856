/** A column of numbers, and the places where it can lie. */
import type { Dense } from '../../math/linalg/dense.js';
import type { Summary } from './summary.js';

/** One number for each row of a site, wherever they are kept. A gap is NaN. */
export interface Series {
  readonly length: number;
  /** Copies `count` numbers to `out`, from its place `at` on. */
  read(start: number, count: number, out: Float64Array, at: number): void;
  /** Once it is known. */
  summary?: Summary;
  /** Where series that are made from this one may be stored. */
  readonly shelf?: Shelf;
  /** The database that can aggregate it, so that it need not be read. */
  readonly warehouse?: Warehouse;
}

/** Numbers in memory, or their position in a spill file. It is plain data, which another thread can read too. */
export type Place = Float64Array | { file: number; position: number };

/** Keeps a table's numbers. */
export interface Shelf {
  /** Whether it can hold more than the memory. */
  readonly spills: boolean;
  /** Stores a copy. `run` is how many of them will be read at a time, and short runs are slow on a disk. */
  put(values: Float64Array, run: number): Place;
  get(place: Place, start: number, count: number, out: Float64Array, at: number): void;
}

/** (x − center) factor, where a gap in x takes `fill`. */
export interface Standardized {
  series: Series;
  fill: number;
  center: number;
  factor: number;
}

/** A database that aggregates its series where they lie. The first four do what their namesakes in aggregates.ts do. */
export interface Warehouse {
  /** Whether it has given aggregates alone so far. */
  readonly unread: boolean;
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
