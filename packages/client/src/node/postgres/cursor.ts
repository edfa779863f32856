import { clamp } from '../../../../core/src/linalg/vector.js';
import { PIECE_ROWS, type Series } from '../../../../core/src/series/series.js';
import { ShelvedSeries, type Chunks, type Shelf } from '../../../../core/src/series/shelf.js';
import type { Relation } from './relation.js';

const CELLS = { chunk: 2 ** 21, fetch: 2 ** 16 };
/** In the binary form of an array, the header and then each number's length come before it. */
const [FIRST_BYTE, BYTES_APART] = [24, 12];

/**
 * Streams expressions to a shelf.
 *
 * @param order must tell apart all rows that differ in any expression, so that every cursor sees the same order.
 */
export function streamColumns(
  relation: Relation,
  expressions: readonly string[],
  order: string,
  length: number,
  shelf: Shelf,
): Series[] {
  const list = `array_send(ARRAY[${expressions.map((expression) => `COALESCE(${expression}, 'NaN')`).join(', ')}])`;
  const chunks: Chunks = {
    rows: clamp(Math.floor(CELLS.chunk / expressions.length), 1, PIECE_ROWS),
    length,
    places: [],
  };
  const buffer = new Float64Array(Math.min(length, chunks.rows) * expressions.length);
  const unsteady = new Error(
    'The query gives other rows each time it runs. Select from a table, or remove what is random in it.',
  );
  relation.session.withCursor(relation.select(list, `ORDER BY ${order}`), (fetch) => {
    for (let start = 0; start < length; start += chunks.rows) {
      const count = Math.min(chunks.rows, length - start);
      for (let filled = 0; filled < count;) {
        const rows = fetch(Math.min(count - filled, Math.ceil(CELLS.fetch / expressions.length)));
        if (rows.length === 0) throw unsteady;
        for (const [hex] of rows) {
          const bytes = Buffer.from(hex?.slice(2) ?? '', 'hex');
          for (let j = 0; j < expressions.length; j++)
            buffer[j * count + filled] = bytes.readDoubleBE(FIRST_BYTE + BYTES_APART * j);
          filled++;
        }
      }
      chunks.places.push(shelf.put(buffer.subarray(0, count * expressions.length), chunks.rows));
    }
    if (fetch(1).length > 0) throw unsteady;
  });
  return expressions.map((_, j) => new ShelvedSeries(shelf, chunks, j));
}
