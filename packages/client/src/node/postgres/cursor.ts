import {
  PIECE_ROWS,
  ShelvedSeries,
  type Chunks,
  type Series,
  type Shelf,
} from '../../../../core/src/entries/data.js';
import { clamp } from '../../../../core/src/entries/math.js';
import type { Result } from './link.js';
import type { Relation } from './relation.js';

const CELLS = { chunk: 2 ** 21, fetch: 2 ** 16 };
/** In the binary form of an array, the header and then each number's length come before it. */
const [FIRST_BYTE, BYTES_APART] = [24, 12];

/** What a cursor selects, and how that becomes so many columns of numbers. */
export interface Reading {
  list: string;
  columns: number;
  /** A row's size in numbers, where that is more than it has columns. */
  size?: number;
  decode(rows: Result['rows']): ArrayLike<number>[];
}

/** Of float8 expressions, which travel in one cell. NULL is NaN. */
export function numberReading(expressions: readonly string[]): Reading {
  return {
    list: `array_send(ARRAY[${expressions.map((expression) => `COALESCE(${expression}, 'NaN')`).join(', ')}]::float8[])`,
    columns: expressions.length,
    decode(rows) {
      const columns = expressions.map(() => new Float64Array(rows.length));
      rows.forEach(([hex], i) => {
        const bytes = Buffer.from(hex?.slice(2) ?? '', 'hex');
        for (let j = 0; j < columns.length; j++)
          columns[j][i] = bytes.readDoubleBE(FIRST_BYTE + BYTES_APART * j);
      });
      return columns;
    },
  };
}

/**
 * Streams columns to a shelf.
 *
 * @param order must tell apart all rows that differ in any column, so that every cursor sees the same order.
 */
export function streamColumns(
  relation: Relation,
  reading: Reading,
  order: string,
  length: number,
  shelf: Shelf,
): Series[] {
  const { list, columns, size = columns } = reading;
  const chunks: Chunks = {
    rows: clamp(Math.floor(CELLS.chunk / columns), 1, PIECE_ROWS),
    length,
    places: [],
  };
  const buffer = new Float64Array(Math.min(length, chunks.rows) * columns);
  const unsteady = new Error(
    'The query gives other rows each time it runs. Select from a table, or remove what is random in it.',
  );
  relation.session.withCursor(relation.select(list, `ORDER BY ${order}`), (fetch) => {
    for (let start = 0; start < length; start += chunks.rows) {
      const count = Math.min(chunks.rows, length - start);
      for (let filled = 0; filled < count;) {
        const rows = fetch(Math.min(count - filled, Math.ceil(CELLS.fetch / size)));
        if (rows.length === 0) throw unsteady;
        reading.decode(rows).forEach((values, j) => buffer.set(values, j * count + filled));
        filled += rows.length;
      }
      chunks.places.push(shelf.put(buffer.subarray(0, count * columns), chunks.rows));
    }
    if (fetch(1).length > 0) throw unsteady;
  });
  return Array.from({ length: columns }, (_, j) => new ShelvedSeries(shelf, chunks, j));
}
