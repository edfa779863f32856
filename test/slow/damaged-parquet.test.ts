import fc from 'fast-check';
import { InputError } from 'fedslice';
import { readTable } from 'fedslice/client';
import { describe, expect, it } from 'vitest';
import { parquet } from '../support/files.js';

const ROWS = [
  ['a', 'b', 'c'],
  ...Array.from({ length: 20 }, (_, i) => [i / 4, i % 3 ? 'x' : null, i % 2 === 0]),
];
const original = parquet(ROWS, { codec: 'UNCOMPRESSED' });

describe.concurrent('a damaged Parquet file', () => {
  // A column's first run of definition levels follows its page's header, and starts with the run's length.
  const run = Buffer.from(original).indexOf(Buffer.from([2 * 20, 1]));

  it.each([
    ['a negative length, on which the decoder loops', [0xff, 0xff, 0xff, 0xff, 0x0f]],
    ['two billion values, which no array can hold', [0xfe, 0xff, 0xff, 0xff, 0x0f]],
  ])('is refused for a run of %s', async (_, length) => {
    const bytes = original.slice();
    bytes.set(length, run);
    await expect(readTable(bytes)).rejects.toMatchObject({
      code: 'bad-file',
      message: expect.stringMatching(/damaged/),
    });
  });

  it('gives a table or an input error, wherever its bytes were changed', () => {
    const edits = fc.array(fc.tuple(fc.noBias(fc.nat(original.length - 1)), fc.nat(255)), {
      minLength: 1,
      maxLength: 4,
    });
    return fc.assert(
      fc.asyncProperty(edits, async (changes) => {
        const bytes = changes.reduce((changed, [place, byte]) => changed.with(place, byte), original);
        const outcome = await readTable(bytes).catch((error) => error);
        expect(outcome instanceof InputError || outcome.rowCount >= 0).toBe(true);
      }),
    );
  });
});
