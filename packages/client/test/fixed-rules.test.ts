import { describe, expect, it } from 'vitest';
import { FORMS, text, windows1252, workbook } from '../../../test/support/files.js';
import { deployed, rowsOf, simulated, STRICT } from '../../../test/support/private-reading.js';
import { readTable, streamTable } from '../../../test/support/read.js';
import { range } from '../../core/src/base/lists.js';
import { encodeColumn, encodeTable } from '../../core/src/data/encode.js';
import { whole } from '../../core/src/data/series/series.js';
import { Table } from '../../core/src/data/table.js';
import { lineRange } from '../src/read/options.js';
import { parseCsv } from '../src/read/read-table.js';

const HEADER = ['x', 'answer', 'y'];
const ROWS = range(12).map((i) => [(i % 5) + 1, i % 2 ? 'yes' : 'no', (i * 7) % 5]);
const ENCODED = ROWS.map(([x, , y], i) => [x, i % 2, y]);
const withX = (cells) => [HEADER, ...cells.map((cell, i) => [cell, i % 2 ? 'yes' : 'no', i % 3])];
const xOf = (source) => rowsOf(source).map(([x]) => x);
const lines = (rows) => text(rows).trimEnd().split('\n');

/** Both ways in which a fault stops the load. */
function expectStop(table, message) {
  expect(() => simulated(table)).toThrow(message);
  expect(() => deployed(table, STRICT)).toThrow(message);
}

function expectRows(table, rows) {
  const features = ['x', 'answer'];
  for (const { source } of [simulated(table, { features }), deployed(table, STRICT), deployed(table, {})])
    expect(rowsOf(source)).toEqual(rows);
}

describe.each([
  ['whole', (content, options) => readTable(Buffer.from(content), options)],
  ['streamed', (content, options) => streamTable(Buffer.from(content), options)],
])('delimited text, %s', (_, read) => {
  const semicolons = (cells, options) => read(text(withX(cells), { delimiter: ';' }), options);

  // The second list has more different numbers than a streamed column keeps as text.
  describe.each([
    ['a few', range(20).map(() => 1234)],
    ['many', range(1500).map((i) => 1001 + 2 * i)],
  ])('with %s numbers like 1.234', (_, thousands) => {
    const cells = thousands.map((value) => (value / 1000).toFixed(3));
    const decimals = thousands.map((value) => value / 1000);

    it('stops where one decimal comma would make them thousands', async () => {
      expect(xOf(simulated(await semicolons(['1.5', ...cells])).source)).toEqual([1.5, ...decimals]);
      expectStop(await semicolons(['1,5', ...cells]), /line 3, column "x".*--decimal comma/);
    });

    it('reads them as the flag says', async () => {
      const { source } = deployed(await semicolons(['1,5', ...cells], { decimal: ',' }), STRICT);
      expect(xOf(source)).toEqual([1.5, ...thousands]);
    });

    it('keeps both readings at a site that also answers exact jobs, and tells its operator', async () => {
      const { source, exact, notices } = deployed(await semicolons(['1,5', ...cells]), {});
      expect(xOf(exact)).toEqual([1.5, ...thousands]);
      expect(xOf(source)).toEqual([1.5, ...decimals]);
      expect(notices).toMatch(/line 3, column "x".*--decimal comma/);
    });

    it('does so between commas, where 1,234 alone is thousands', async () => {
      const grouped = cells.map((cell) => cell.replace('.', ','));
      const { source, exact } = deployed(await read(text(withX(['1,5', ...grouped]))), {});
      expect(xOf(exact)).toEqual([1.5, ...decimals]);
      expect(xOf(source)).toEqual([1.5, ...thousands]);
      expect(xOf(simulated(await read(text(withX(['1.5', ...grouped])))).source)).toEqual([
        1.5,
        ...thousands,
      ]);
    });

    it("lets no other row's mark make a cell a code for missing", async () => {
      const { source, exact } = deployed(await semicolons(['1,5', ...cells, '9.999'], { na: [9999] }), {});
      expect([xOf(exact).at(-1), xOf(source).at(-1)]).toEqual([null, 9.999]);
    });
  });

  it('reads decimal commas between semicolons without a flag', async () => {
    const table = await semicolons(['1,5', '2,25', '1,234', '1.234,5', '7']);
    expect(xOf(deployed(table, STRICT).source)).toEqual([1.5, 2.25, 1.234, 1234.5, 7]);
    expect(deployed(table, {}).notices).not.toMatch(/private jobs (mis)?read/);
  });

  it("lets no other column's cell settle a mark", async () => {
    const rows = withX(range(8).map(() => '1.234'));
    rows[4][2] = '0,5';
    expectStop(await read(text(rows, { delimiter: ';' })), /column "x".*--decimal comma/);
  });

  describe('a last row that adds up the others', () => {
    const total = [33, 'no', 22];
    const summed = (options) => read(text([HEADER, ...ROWS, total]), options);

    it('stops the load until a flag decides', async () => {
      expectStop(await summed(), /line 14: .*--totals drop or --totals keep/);
      expectRows(await summed({ totals: 'drop' }), ENCODED);
      expectRows(await summed({ totals: 'keep' }), [...ENCODED, [33, 0, 22]]);
    });

    it('is a row of private jobs at a site that leaves it out of exact ones', async () => {
      const { source, exact, notices } = deployed(await summed(), {});
      expect(rowsOf(exact)).toEqual(ENCODED);
      expect(rowsOf(source)).toEqual([...ENCODED, [33, 0, 22]]);
      expect(notices).toMatch(/--totals drop/);
    });

    it('is not looked for by --totals drop, which takes the last row', async () => {
      const plain = await read(text([HEADER, ...ROWS]), { totals: 'drop' });
      expectStop(plain, /--totals keep/);
      expect(rowsOf(deployed(plain, {}).source)).toEqual(ENCODED.slice(0, -1));
      expectStop(await read(text([HEADER, ...ROWS, total, ROWS[0]]), { totals: 'drop' }), /--skip-lines/);
    });
  });

  it.each([[[0]], [[4, 5, 8]], [[10]]])('does not lose the rows %j for being empty', async (places) => {
    const emptied = (rows, cell) => rows.map((row, i) => (places.includes(i) ? [cell, cell, cell] : row));
    const content = text([HEADER, ...emptied(ROWS, '')]);
    const table = await read(content);
    expectStop(table, `--skip-lines ${{ 0: '2', 4: '6-7,10', 10: '12' }[places[0]]},`);
    expect(rowsOf(deployed(table, {}).source)).toEqual(emptied(ENCODED, null));
    const [held, others] = [table, await read(text([HEADER, ...ROWS]))].map((data) =>
      rowsOf(deployed(data, {}, { holdOut: 2 }).source),
    );
    expect(held.map((row, i) => (row[0] === null ? others[i] : row))).toEqual(others);
    expectRows(
      await read(content, { skipLines: places.map((i) => i + 2) }),
      ENCODED.filter((_, i) => !places.includes(i)),
    );
  });

  it("needs no flag for a spreadsheet's padding below the last row", async () =>
    expectRows(await read(text([HEADER, ...ROWS, ['', '', ''], ['', '', '']])), ENCODED));

  it('takes no row for the header where an earlier line has its names', async () => {
    const content = ['x,answer,y', '', 'y,answer,x', ...lines(ROWS)].join('\n');
    expectStop(await read(content), /line 1 .*--header-line 3/);
    expect(() => deployed(parseCsv(content), {})).toThrow(/--header-line 3/);
    expectRows(
      await read(content, { headerLine: 3 }),
      ENCODED.map((row) => row.toReversed()),
    );
  });

  it('needs the line of the header below a title only if no column is named', async () => {
    const rows = [['a', 'b'], ...ROWS.map(([x, , y]) => [x, y])];
    const unnamed = { method: 'dp-pca', response: undefined, bounds: [0, 10] };
    const titled = FORMS['title lines'](rows);
    const table = await read(titled);
    expect(() => simulated(table, unnamed)).toThrow(/--header-line 4/);
    expect(simulated(table, { ...unnamed, features: ['a', 'b'] }).source.rows).toBe(12);
    expect(simulated(await read(titled, { headerLine: 4 }), unnamed).source.rows).toBe(12);
  });

  it('needs the delimiter where the header could be split in two ways', async () => {
    const content = ['a,b;c', ...range(12).map((i) => `${i % 4},5;${i % 3}`)].join('\n');
    const unnamed = { method: 'dp-pca', response: undefined, bounds: [0, 10] };
    const table = await read(content);
    expect(() => simulated(table, unnamed)).toThrow(/--delimiter semicolon/);
    expect(simulated(await read(content, { delimiter: ';' }), unnamed).tables[0].columns).toEqual([
      'a,b',
      'c',
    ]);
  });

  it('lets no row shift the columns by filling a last cell', async () => {
    const body = range(12).map((i) => `"${i + 1}",${i % 4},no,${i === 3 ? 1 : ''}`);
    expectStop(await read(['"x","answer","y"', ...body].join('\n')), /line 5: this row alone/);
  });

  it('lets no quote swallow other rows', async () => {
    const notes = (cells) =>
      ['x,note,answer,y', ...ROWS.map(([x, a, y], i) => `${x},${cells[i] ?? ''},${a},${y}`)].join('\n');
    expectRows(await read(notes({ 2: '"two\nlines"', 7: '5"' })), ENCODED);
    expectRows(await read(notes({ 2: '"tired, pale, thin\nHb, Na, K normal"' })), ENCODED);
    const swallowed = await read(notes({ 2: '"tall', 7: '5"' }));
    expectStop(swallowed, /line 4: a quoted cell runs on/);
    expect(() => deployed(swallowed, {})).toThrow(/line 4: a quoted cell runs on/);
    expect(deployed(swallowed, { methods: ['fedssir'] }).exact.rows).toBe(7);
  });

  it('lets no row turn row names into a feature', async () => {
    const rows = [['Unnamed: 0', ...HEADER], ...ROWS.map((row, i) => [Math.max(i + 1, 2), ...row])];
    const table = await read(text(rows));
    expect(() => simulated(table, { bounds: { '*': [0, 10], answer: ['no', 'yes'] } })).toThrow(
      /row names.*--features/,
    );
    expect(rowsOf(simulated(table, { exclude: ['Unnamed: 0'] }).source)).toEqual(ENCODED);
  });
});

it('lets no row in Windows-1252 change how UTF-8 far below it is read', async () => {
  const row = (note) => `1,no,2,${note}\n`;
  const start = Buffer.concat([
    windows1252(`x,answer,y,note\n${row('café')}`),
    Buffer.from(row('x'.repeat(999)).repeat(1200)),
  ]);
  const options = { totals: 'keep' };
  expect(simulated(await streamTable(start, options), { exclude: ['note'] }).source.rows).toBe(1201);
  const mixed = await streamTable(Buffer.concat([start, Buffer.from(row('café'))]), options);
  expect(() => deployed(mixed, STRICT)).toThrow(/--encoding/);
});

it('holds a sheet to the same rules', async () => {
  expectStop(await readTable(await workbook({ Data: [HEADER, ...ROWS, [33, 'no', 22]] })), /--totals drop/);
  expectStop(
    await readTable(await workbook({ Data: [HEADER, ...ROWS.with(3, [null, null, null])] })),
    /--skip-lines 5/,
  );
});

describe.each([
  ['JSON', (records) => readTable(Buffer.from(JSON.stringify(records)))],
  ['memory', (records) => Table.fromRecords(records)],
])('records in %s', (_, read) => {
  const records = ROWS.map(([x, answer, y]) => ({ x, answer, y }));
  const options = { bounds: { '*': [0, 10], answer: ['no', 'yes'] } };

  it.each([
    ['adds a key', 5, { x: 1, answer: 'no', y: 1, pregnant: 1 }],
    ['comes first with its keys in another order', 0, { answer: 'no', x: 1, y: 1 }],
    ['comes first without a key', 0, { answer: 'no', y: 1 }],
  ])('need the features named if one %s', async (_, row, record) => {
    const table = await read(records.with(row, record));
    expect(() => simulated(table, options)).toThrow(new RegExp(` ${row + 1}: this record alone.*--features`));
    const { source } = simulated(table, { features: ['x', 'answer'] });
    expect(rowsOf(source)).toEqual(ENCODED.with(row, [record.x ?? null, 0, 1]));
  });

  it('may lack keys, or have them in another order, further down', async () => {
    const table = await read(records.with(4, { y: 1, answer: 'no' }));
    expect(rowsOf(simulated(table, options).source)).toEqual(ENCODED.with(4, [null, 0, 1]));
  });
});

it('lets no record take over a column by spelling its key exactly', () => {
  const records = ROWS.map(([x, answer, y], i) => ({ [i === 3 ? 'x' : 'X']: x, answer, y }));
  expect(() => deployed(Table.fromRecords(records), STRICT)).toThrow(/row 4: this record spells a key/);
});

it('lets no nested cell leave out a feature', async () => {
  const read = (nested) =>
    readTable(
      Buffer.from(
        JSON.stringify(ROWS.map(([x, answer, y], i) => ({ x, answer, z: nested(i) ? [i] : i % 2, y }))),
      ),
    );
  const one = await read((i) => i === 6);
  expect(() => simulated(one)).toThrow(/record 7: .*"z".*--features/);
  expect(rowsOf(simulated(await read(() => true)).source)).toEqual(ENCODED);
});

describe('levels', () => {
  const coded = (cells, levels) => {
    const codes = encodeColumn(Table.fromColumns({ a: cells }), { name: 'a', levels }, 'gap');
    return Array.from(whole(codes), (code) => levels[code] ?? null);
  };

  it.each(['1', 'none', '1,2'])('are matched alike whether or not %j makes most cells numbers', (last) => {
    const cells = ['1', '2', 'none', '1,2', 'other', 'other', 'other', 'other', last];
    expect(coded(cells, ['1', '2', 'none', '1,2', 'other'])).toEqual(cells);
  });

  it('take a word such as none for a gap only if they are numbers or truths', () => {
    expect(coded(['1', '2,0', 'none', '-'], ['1', '2'])).toEqual(['1', '2', null, null]);
    expect(() => coded(['a', 'b', 'none'], ['a', 'b'])).toThrow(/row 3: this level/);
  });
});

it('lets no cell of another column merge two sites', () => {
  const rows = range(12).map((i) => [i % 2 ? '1.234' : '1234', i === 0 ? '0,5' : i % 3, 'no', i % 4]);
  const table = parseCsv(text([['site', ...HEADER], ...rows], { delimiter: ';' }));
  expect(() => simulated(table, { siteColumn: 'site' })).toThrow(/column "site".*--decimal comma/);
});

it('reads the cells of a table that a site column splits as it reads them unsplit', () => {
  const rows = ROWS.map(([x, answer, y], i) => [i % 3 ? 'a' : 'b', `${x},5`, answer[0], y]);
  const { tables, schema } = simulated(parseCsv(text([['site', ...HEADER], ...rows])), {
    siteColumn: 'site',
  });
  expect(rowsOf(encodeTable(tables[1], schema, 'gap'))).toEqual(
    ENCODED.filter((_, i) => i % 3 === 0).map(([x, ...rest]) => [x + 0.5, ...rest]),
  );
});

it('reads a range of lines', () => {
  expect(['9-12', '7', '5-3', '1-99999999999'].map(lineRange)).toEqual([
    [9, 10, 11, 12],
    undefined,
    undefined,
    undefined,
  ]);
});
