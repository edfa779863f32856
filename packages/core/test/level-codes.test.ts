import { describe, expect, it } from 'vitest';
import { levelCodes } from '../src/data/encode.js';
import { Table } from '../src/data/table.js';
import { whole } from '../src/data/series/series.js';

const codes = (cells, levels) =>
  Array.from(whole(levelCodes(Table.fromColumns({ a: cells }), 'a', levels, 'gap')));

describe('level codes in a private job', () => {
  it.each(['yes', 'maybe', 'f', 2, null])(
    'does not let the cell %j decide whether others are truths',
    (last) => {
      expect(codes(['true', 'false', 'Y', 1, last], ['no', 'yes']).slice(0, 4)).toEqual([1, 0, 1, 1]);
    },
  );

  it('reads a letter alike with and without its opposite', () => {
    expect(codes(['y', 'y'], ['0', '1'])).toEqual([1, 1]);
    expect(codes(['y', 'n'], ['0', '1'])).toEqual([1, 0]);
  });

  it('takes no truth for a level that may be something else', () => {
    expect(codes(['no', '0', 'f'], ['F'])).toEqual([-1, -1, 0]);
    expect(codes(['false', 'maybe'], ['F', 'M'])).toEqual([-1, -1]);
  });
});
