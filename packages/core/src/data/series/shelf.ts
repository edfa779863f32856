import { copyNumbers } from '../../math/linalg/vector.js';
import type { Place, Series, Shelf } from './contracts.js';
import { ArraySeries, PickedSeries, PIECE_ROWS, whole } from './series.js';
import type { Summary } from './summary.js';

export const MEMORY_SHELF: Shelf = {
  spills: false,
  put: (values) => values.slice(),
  get: (place, ...rest) => copyNumbers(place as Float64Array, ...rest),
};

/** Runs of `rows` rows, and a last one that may be shorter. In each, one column follows another. */
export interface Chunks {
  rows: number;
  length: number;
  places: Place[];
}

export class ShelvedSeries implements Series {
  readonly shelf: Shelf;
  readonly chunks: Chunks;
  readonly column: number;
  summary?: Summary;

  constructor(shelf: Shelf, chunks: Chunks, column: number) {
    this.shelf = shelf;
    this.chunks = chunks;
    this.column = column;
  }

  get length(): number {
    return this.chunks.length;
  }

  read(start: number, count: number, out: Float64Array, at: number): void {
    const { rows, length, places } = this.chunks;
    for (let row = start; row < start + count;) {
      const chunk = Math.floor(row / rows);
      const held = Math.min(rows, length - chunk * rows);
      const taken = Math.min(start + count, chunk * rows + held) - row;
      this.shelf.get(places[chunk], this.column * held + (row % rows), taken, out, at + row - start);
      row += taken;
    }
  }
}

const STORED_ROWS = 8 * PIECE_ROWS;

/** The same numbers, worked out once. */
export function stored(series: Series): ArraySeries | ShelvedSeries {
  const { shelf, length, summary } = series;
  if (series instanceof ArraySeries || series instanceof ShelvedSeries) return series;
  if (!shelf?.spills) return Object.assign(new ArraySeries(whole(series)), { summary });
  const places = [];
  const buffer = new Float64Array(Math.min(STORED_ROWS, length));
  for (let start = 0; start < length; start += STORED_ROWS) {
    const count = Math.min(STORED_ROWS, length - start);
    series.read(start, count, buffer, 0);
    places.push(shelf.put(buffer.subarray(0, count), length));
  }
  return Object.assign(new ShelvedSeries(shelf, { rows: STORED_ROWS, length, places }, 0), { summary });
}

/** Reading a few scattered rows costs as much as reading all, so they are copied out. */
export function picked(series: Series, rows: ArrayLike<number>): Series {
  const view = new PickedSeries(series, rows);
  return 2 * rows.length < series.length ? stored(view) : view;
}

/** A series as it crosses to another thread. */
export type Portable = Float64Array | Pick<ShelvedSeries, 'chunks' | 'column' | 'summary'>;

export function toPortable(series: Series): Portable {
  const kept = stored(series);
  return kept instanceof ArraySeries
    ? kept.values
    : { chunks: kept.chunks, column: kept.column, summary: kept.summary };
}

export function fromPortable(portable: Portable, shelf: Shelf): Series {
  if (portable instanceof Float64Array) return new ArraySeries(portable);
  return Object.assign(new ShelvedSeries(shelf, portable.chunks, portable.column), {
    summary: portable.summary,
  });
}
