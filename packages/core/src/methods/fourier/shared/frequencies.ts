import * as z from 'zod';
import { checkpoint } from '../../../base/interrupt.js';
import { Random } from '../../../base/random.js';
import { dense, row, type Dense } from '../../../math/linalg/dense.js';
import { norm, scale } from '../../../math/linalg/vector.js';

export const MAX_FREQUENCIES = 100_000;
const CHUNK = 128;

/** Normal frequencies with this standard deviation, or scaled to length 1. */
export const drawSchema = z.strictObject({
  seed: z.int(),
  count: z.int().min(1).max(MAX_FREQUENCIES),
  spread: z.union([z.number().positive(), z.literal('unit')]),
});
type Draw = z.infer<typeof drawSchema>;

/** One frequency a row. Every party draws the same ones, and none holds them all. */
export function* frequencyChunks(
  { seed, count, spread }: Draw,
  inputs: number,
): Generator<{ first: number; frequencies: Dense }> {
  const random = Random.seeded(seed, 'frequencies');
  for (let first = 0; first < count; first += CHUNK) {
    checkpoint();
    const size = Math.min(CHUNK, count - first);
    const frequencies = dense(size, inputs, random.normals(size * inputs));
    for (let k = 0; k < size; k++)
      scale(row(frequencies, k), spread === 'unit' ? 1 / norm(row(frequencies, k)) : spread);
    yield { first, frequencies };
  }
}
