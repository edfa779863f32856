import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FORMS } from '../../../test/support/files.js';
import { readTable, streamTable, valuesOf } from '../../../test/support/read.js';
import { numbersOf } from '../../core/src/data/cells.js';
import { columnType } from '../../core/src/data/column-types.js';
import { fit, transform } from '../../core/src/index.js';
import { Random } from '../../core/src/base/random.js';

const random = Random.seeded(1, 'stream');
const lines = (count, line) => Array.from({ length: count }, (_, i) => line(i));
/** More ordinary rows than are read to find the header. */
const ORDINARY = ['a,b,c', ...lines(150, (i) => `${i + 0.5},${i % 7},${'xyz'[i % 3]}`)];

/** All that a reader makes of some bytes, or its error. */
async function outcome(read, bytes, options) {
  const notices = [];
  try {
    const table = await read(bytes, { ...options, name: 'f', onNotice: (notice) => notices.push(notice) });
    const columns = table.columns.map((name) => {
      const column = table.column(name);
      const { present, fault, decimal, unit } = column;
      return fault
        ? { name, fault }
        : { name, present, decimal, unit, values: JSON.stringify(valuesOf(column)) };
    });
    return { columns, notices: notices.sort(), last: table.locate(table.rowCount - 1) };
  } catch (error) {
    return { error: `${error.name}: ${error.message}` };
  }
}

async function expectAlike(content, options) {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  const expected = await outcome(readTable, bytes, options);
  expect(await outcome(streamTable, bytes, options)).toEqual(expected);
  return expected;
}

describe('a streamed file', () => {
  it('has the numbers that JavaScript reads, to the last bit', async () => {
    const bits = new DataView(new ArrayBuffer(8));
    const anyDouble = () => {
      bits.setUint32(0, (random.below(2) << 31) | ((800 + random.below(440)) << 20) | random.below(2 ** 20));
      bits.setUint32(4, random.below(2 ** 32));
      return bits.getFloat64(0);
    };
    const digits = (count) => lines(count, () => random.below(10)).join('');
    const writers = [
      () => String(random.normal()),
      () => String(anyDouble()),
      () => anyDouble().toExponential(random.below(21)),
      () => `${digits(random.below(12))}.${digits(1 + random.below(22))}`,
      // Halfway between two doubles, and exact in binary.
      () => `${2n ** 53n + BigInt(2 * random.below(1000) + 1)}`,
      () => (random.below(4096) / 1024).toFixed(17),
      () =>
        [
          '0',
          '-0',
          '+1',
          '1.',
          '0e9',
          '1E+2',
          '0.000000000000000000000001234',
          '9999999999999999999',
          '18446744073709551616',
          '1.9999999999999999',
        ][random.below(10)],
    ];
    const rows = [writers.map(() => '0.5'), ...lines(30_000, () => writers.map((write) => write()))];
    const table = await streamTable(Buffer.from([writers.map((_, j) => `c${j}`), ...rows].join('\n')), {
      totals: 'keep',
    });
    writers.forEach((_, j) => {
      const read = numbersOf(table, `c${j}`);
      expect(rows.filter((row, i) => !Object.is(read[i], Number(row[j]))).slice(0, 3)).toEqual([]);
    });
  });

  // It crosses a chunk, and has more different numbers than a scan keeps.
  const table = [
    ['Größe', 'ward', 'count', 'outcome'],
    ...lines(4300, (i) => [
      Math.round(1e5 * random.normal()) / 100,
      ['général', 'Süd "B"', 'icu; night'][i % 3],
      i % 50 ? random.below(9000) : null,
      Math.round(1e4 * random.normal()) / 1e4,
    ]),
  ];
  it.each(Object.keys(FORMS).filter((form) => !/Excel|JSON|Parquet with/.test(form)))(
    'with %s is read as it is whole',
    async (form) => {
      expect((await expectAlike(await FORMS[form](table))).columns).toHaveLength(4);
    },
  );

  it.each([
    ['a short row', '1,2', /line 152: the row has 2 cells/],
    ['a long row', '1,2,x,4', /line 152: the row has 4 cells/],
    ['a repeated header', 'a,b,c', /line 152: the header is repeated/],
    ['an open quote', '1,2,"x', /line 152, column 3: a quoted cell is not closed/],
    ['a stray quote', '1,2,"x"y', /not closed properly/],
    ['a huge cell', `1,2,${'x'.repeat(70_000)}`, /a cell has more than/],
    ['a subtotal', '1,2,Subtotal', /looks like a subtotal/],
  ])('with %s is refused at its line', async (_, line, message) => {
    expect((await expectAlike([...ORDINARY, line, ...ORDINARY.slice(1)].join('\r\n'))).error).toMatch(
      message,
    );
  });

  it('is read as it is whole, whatever odd rows and options it has', () => {
    const cell = fc.constantFrom(
      '',
      ' ',
      '7',
      ' 7 ',
      '"7"',
      '" 7"',
      '-999',
      '1.234',
      '2.50',
      '"1,5"',
      '1e400',
      'inf',
      'NA',
      'none',
      '-',
      'x',
      'é',
      '"a""b"',
      '"a\nb"',
      '"a\n\n,\nb"',
      '5\'10"',
      '12%',
      '$3',
      '1e',
      '.',
      '1.2.3',
      '--1',
    );
    const row = fc.oneof(
      { weight: 12, arbitrary: fc.tuple(cell, cell, cell).map(String) },
      fc.constantFrom('', ',,', ' '),
    );
    const options = fc.constantFrom(
      {},
      { na: ['-999', 'c=x'] },
      { skipLines: [153, 155] },
      { decimal: '.' },
      { notNa: ['NA'] },
    );
    return fc.assert(
      fc.asyncProperty(
        fc.array(row, { maxLength: 8 }),
        fc.constantFrom('\n', '\r\n', '\r'),
        options,
        async (rows, end, given) => {
          await expectAlike([...ORDINARY, ...rows, ...ORDINARY.slice(1, 20)].join(end), given);
        },
      ),
      { seed: 1, numRuns: 300 },
    );
  });

  const long = (line) => ['id,x,note', ...lines(120_000, line)].join('\r\n');

  it('may have cells that span its reads, be gzipped, and turn out to be Windows-1252', async () => {
    const text = long(
      (i) => `${i},${i / 8},"${i === 119_000 ? 'café' : 'a remark of some length'}\r\nthat goes on"`,
    );
    const { columns, notices } = await expectAlike(gzipSync(Buffer.from(text, 'latin1'), { level: 1 }));
    expect([columns[2].present, notices]).toEqual([120_000, [expect.stringMatching(/Windows-1252/)]]);
    const mixed = Buffer.concat([
      Buffer.from(text.replace('remark', 'rémark')),
      Buffer.from('\r\n1,2,é', 'latin1'),
    ]);
    expect((await expectAlike(mixed)).error).toMatch(/line 240002: this line is not UTF-8/);
  });

  it('keeps no identifier unless asked to, and still finds a row of totals', async () => {
    const bytes = Buffer.from(`${long((i) => `P-${i},1.5,ok`)}\nTotal,180000,`);
    const [table, kept] = [
      await streamTable(bytes),
      await streamTable(bytes, {}, { verbatim: (name) => name === 'id' }),
    ];
    expect([table.rowCount, columnType([table], 'id').type]).toEqual([120_000, 'identifier']);
    expect(table.column('id').words.length).toBeLessThan(5000);
    expect(kept.cells('id').at(-1)).toBe('P-119999');
    await expect(fit(table, { response: 'x', siteColumn: 'id' })).rejects.toThrow(
      /too many different values/,
    );
  });

  it('refuses an endless line, and finds a header that comes late', async () => {
    await expect(streamTable(Buffer.alloc(2e7, 'a,'))).rejects.toThrow(/line 1: a row has more than 16 MB/);
    const late = Buffer.from([...lines(5000, () => 'x'.repeat(1000)), ...ORDINARY].join('\n'));
    expect((await streamTable(late, { headerLine: 5001, delimiter: ',' })).rowCount).toBe(150);
  });

  it('asks for the decimal mark if that comes too late, and finds a repeated header of numbers', async () => {
    const late = Buffer.from(
      ['a;b', ...lines(3000, (i) => `${i};${(1 + i / 1000).toFixed(3)}`), '1;2,5'].join('\n'),
    );
    expect((await streamTable(late)).column('b').fault.cause).toMatch(/--decimal comma/);
    expect(numbersOf(await streamTable(late, { decimal: ',' }), 'b').slice(-2)).toEqual(
      Float64Array.of(3999, 2.5),
    );
    const years = ['id,2001,2002,2003', ...lines(150, (i) => `p${i},${i},5,2`)];
    expect((await expectAlike([...years, ...years].join('\n'))).error).toMatch(
      /line 152: the header is repeated/,
    );
  });

  it.each([
    {},
    { missing: 'drop', method: 'save' },
    { siteColumn: 'ward', holdOut: 2, refine: false },
    { categorical: ['count'], exclude: ['count'], method: 'phd', dimension: 1 },
  ])('gives the same model and scores with %j', async (given) => {
    const bytes = FORMS.semicolons(
      table.map((row, i) =>
        i ? [...row.slice(0, 3), i % 90 ? row[3] + Math.round(row[0] / 10) / 100 : null] : row,
      ),
    );
    const tables = [await readTable(bytes), await streamTable(bytes)];
    const [expected, found] = await Promise.all(
      tables.map((data) => fit(data, { response: 'outcome', ...given })),
    );
    expect([found.dimension > 0, found.diagnostics.notices]).toEqual([true, expected.diagnostics.notices]);
    const [a, b] = [transform(expected, tables[0]), transform(found, tables[1])];
    expect(a.sub(b).abs().max()).toBeLessThan(1e-9);
  });
});
