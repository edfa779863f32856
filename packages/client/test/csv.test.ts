import { describe, expect, it } from 'vitest';
import { parseCsv } from '../src/index.js';
import { readColumn } from '../../core/src/data/cells.js';
import { expectRefusal } from '../../../test/support/data.js';

describe('parseCsv', () => {
  it.each(['\n', '\r\n', '\r'])(
    'reads quotes, a byte-order mark and blank lines, with %j line ends',
    (end) => {
      const table = parseCsv(['\uFEFF a ,"b, c"', '1,"say ""hi"""', '', '.7e1,x', ''].join(end));
      expect(table.columns).toEqual(['a', 'b, c']);
      expect([...readColumn(table, 'a').numbers]).toEqual([1, 7]);
      expect(table.cells('b, c')).toEqual(['say "hi"', 'x']);
    },
  );

  it('keeps any name as a column', () =>
    expect(parseCsv('2,__proto__,1\n1,2,3').columns).toEqual(['2', '__proto__', '1']));

  it('keeps an empty cell of a one-column file as a row', () => {
    expect([...readColumn(parseCsv('a\n1\n\n3\n'), 'a').numbers]).toEqual([1, NaN, 3]);
  });

  it('counts lines through blank ones and quoted breaks', () =>
    expectRefusal(
      () => readColumn(parseCsv('a,b\n1,"two\nlines"\n\nInf,x', 'f.csv'), 'a'),
      'bad-data',
      /^f.csv, line 5: /,
    ));

  it.each([
    ['', 'bad-file', /is empty/],
    ['a,b\n1,2\n3', 'bad-file', /line 3: the row has 1 cell, but the header has 2/],
    ['a,b\n1,2\n3,"4', 'bad-file', /line 3: a quoted cell/],
    ['a,a\n1,2', 'bad-data', /two columns named "a"/],
    ['a,,b\n1,2,3', 'bad-file', /column 2 has no name/],
    ['a;b\n1,5;2', 'bad-file', /not separated by commas/],
  ])('refuses %j', (text, code, message) => expectRefusal(() => parseCsv(text), code, message));
});
