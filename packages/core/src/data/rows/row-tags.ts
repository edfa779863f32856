import { range } from '../../base/lists.js';
import { row } from '../../math/linalg/dense.js';
import type { Series } from '../series/contracts.js';
import { blocksOf } from './row-source.js';

const bits = new DataView(new ArrayBuffer(8));

/** MurmurHash3's finaliser. */
function mix(word: number): number {
  const first = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

/** A hash of each of the first so many rows. It finds mistakes, and is no defence against a forger. */
export function rowTags(rows: number, columns: readonly Series[]): Uint32Array {
  const tags = new Uint32Array(rows);
  for (const { start, values } of blocksOf(
    { rows, features: columns, responses: [] },
    range(columns.length),
  )) {
    for (let j = 0; j < values.rows; j++) {
      row(values, j).forEach((value, i) => {
        // Gaps and zeros each have more than one pattern of bits.
        bits.setFloat64(0, Number.isNaN(value) ? Infinity : value + 0);
        tags[start + i] = mix(mix(tags[start + i] + 0x9e3779b1 + bits.getInt32(0)) + bits.getInt32(4));
      });
    }
  }
  return tags;
}
