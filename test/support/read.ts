import { decodeParquet } from '../../packages/client/src/read/parquet.js';
import { readFileContent } from '../../packages/client/src/read/read-table.js';
import { readFileStream } from '../../packages/client/src/read/stream/read-stream.js';
import { levelsOf } from '../../packages/core/src/data/cells.js';
import { whole } from '../../packages/core/src/data/series/series.js';
import { MEMORY_SHELF } from '../../packages/core/src/data/series/shelf.js';

/** With the Parquet decoder on this thread. */
export async function readTable(content, options = {}) {
  return (await readFileContent(content, options, decodeParquet)).table;
}

/** As a long file is read, however short it is. */
export async function streamTable(bytes, options = {}, how = {}) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += 70_001) yield bytes.subarray(at, at + 70_001);
  }
  return (
    await readFileStream(chunks(), options, { shelf: MEMORY_SHELF, decodeParquet, streamBytes: 0, ...how })
  ).table;
}

/** Each row's number or word, or null. */
export function valuesOf(column) {
  const labels = levelsOf(column);
  return Array.from(whole(column.numbers), (value, i) => (Number.isNaN(value) ? (labels[i] ?? null) : value));
}
