import { copyNumbers } from '../../math/linalg/vector.js';
import type { Series, Shelf, Warehouse } from './contracts.js';
import type { Summary } from './summary.js';

export class ArraySeries implements Series {
  readonly values: Float64Array;
  summary?: Summary;

  constructor(values: Float64Array) {
    this.values = values;
  }

  get length(): number {
    return this.values.length;
  }

  read(start: number, count: number, out: Float64Array, at: number): void {
    copyNumbers(this.values, start, count, out, at);
  }
}

/** Changes the values from `start` up to `end` in place, each by itself. */
type Conversion = (values: Float64Array, start: number, end: number) => void;

export function eachValue(change: (value: number) => number): Conversion {
  return (values, start, end) => {
    for (let k = start; k < end; k++) values[k] = change(values[k]);
  };
}

/** A view of a series that is made from another. */
abstract class Derived {
  readonly base: Series;
  summary?: Summary;

  constructor(base: Series) {
    this.base = base;
  }

  get shelf(): Shelf | undefined {
    return this.base.shelf;
  }
}

export class ConvertedSeries extends Derived implements Series {
  readonly convert: Conversion;

  constructor(base: Series, convert: Conversion) {
    super(base);
    this.convert = convert;
  }

  get length(): number {
    return this.base.length;
  }

  get warehouse(): Warehouse | undefined {
    return this.base.warehouse;
  }

  read(start: number, count: number, out: Float64Array, at: number): void {
    this.base.read(start, count, out, at);
    this.convert(out, at, at + count);
  }
}

export const PIECE_ROWS = 4096;

/** Buffers that nobody is using. A pick of a pick needs two at once. */
const spare: Float64Array[] = [];

/** Some rows of a series. They must ascend. */
export class PickedSeries extends Derived implements Series {
  readonly #rows: ArrayLike<number>;

  constructor(base: Series, rows: ArrayLike<number>) {
    super(base);
    this.#rows = rows;
  }

  get length(): number {
    return this.#rows.length;
  }

  read(start: number, count: number, out: Float64Array, at: number): void {
    const [rows, end] = [this.#rows, start + count];
    if (this.base instanceof ArraySeries) {
      for (let i = start; i < end; i++) out[at + i - start] = this.base.values[rows[i]];
      return;
    }
    const span = spare.pop() ?? new Float64Array(PIECE_ROWS);
    for (let i = start; i < end;) {
      const first = rows[i];
      const length = Math.min(PIECE_ROWS, rows[end - 1] + 1 - first);
      this.base.read(first, length, span, 0);
      for (; i < end && rows[i] < first + length; i++) out[at + i - start] = span[rows[i] - first];
    }
    spare.push(span);
  }
}

/** A view of `length` rows with a gap put in before each of these rows of the series. They must not descend. */
export function withGaps(series: Series, before: readonly number[], length: number): Series {
  const gaps = before.map((row, k) => row + k);
  return {
    length,
    shelf: series.shelf,
    read(start, count, out, at) {
      let passed = gaps.findLastIndex((gap) => gap < start) + 1;
      for (let row = start; row < start + count; passed++) {
        const end = Math.min(gaps[passed] ?? Infinity, start + count);
        series.read(row - passed, end - row, out, at + row - start);
        if (end < start + count) out[at + end - start] = NaN;
        row = end + 1;
      }
    },
  };
}

/** The series, a piece at a time, with each piece's first row. A piece must be neither changed nor kept. */
export function* pieces(series: Series, rows = PIECE_ROWS): Generator<[values: Float64Array, start: number]> {
  const held = series instanceof ArraySeries ? series.values : undefined;
  const buffer = held ?? spare.pop() ?? new Float64Array(PIECE_ROWS);
  try {
    for (let start = 0; start < series.length; start += rows) {
      const count = Math.min(rows, series.length - start);
      if (!held) series.read(start, count, buffer, 0);
      yield [held ? held.subarray(start, start + count) : buffer.subarray(0, count), start];
    }
  } finally {
    if (!held) spare.push(buffer);
  }
}

/** A copy. */
export function slice(series: Series, start = 0, count = series.length - start): Float64Array {
  const values = new Float64Array(count);
  series.read(start, count, values, 0);
  return values;
}

/** The caller must not change them. */
export function whole(series: Series): Float64Array {
  return series instanceof ArraySeries ? series.values : slice(series);
}

/** The first row whose value passes, or −1. */
export function findRow(series: Series, test: (value: number) => boolean): number {
  for (const [values, start] of pieces(series)) {
    for (let i = 0; i < values.length; i++) if (test(values[i])) return start + i;
  }
  return -1;
}

/** The first row at which two series of one length differ, or −1. */
export function firstDifference(a: Series, b: Series): number {
  for (const [values, start] of a === b ? [] : pieces(a)) {
    const others = slice(b, start, values.length);
    for (let i = 0; i < values.length; i++)
      if (values[i] !== others[i] && !Object.is(values[i], others[i])) return start + i;
  }
  return -1;
}

/** The rows below `count` that pass, in order. */
export function rowsWhere(count: number, keep: (row: number) => boolean): Int32Array {
  const rows = new Int32Array(count);
  let kept = 0;
  for (let row = 0; row < count; row++) if (keep(row)) rows[kept++] = row;
  return 2 * kept < count ? rows.slice(0, kept) : rows.subarray(0, kept);
}
