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
  it('is refused for a run of two billion values, which would end the process that decodes it', async () => {
    const bytes = Buffer.from(
      parquet([['a'], ...Array.from({ length: 39 }, (_, i) => [i + 0.5]), [null]], { codec: 'UNCOMPRESSED' }),
    );
    // The page starts with twice the length of its run of values that are present.
    const run = bytes.indexOf(Buffer.from([2 * 39, 1]));
    expect(run).toBe(27);
    bytes.set([0xfe, 0xff, 0xff, 0xff, 0x0f], run);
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
