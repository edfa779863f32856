import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../packages/core/src/index.js';
import { readTable } from '../support/read.js';
import { inspectColumn } from '../../packages/client/src/read/inspect.js';
import { expectRefusal } from '../support/data.js';
import { FORMS, parquet, workbook } from '../support/files.js';

const ROWS = [
  ['a', 'b', 'c'],
  ...Array.from({ length: 20 }, (_, i) => [i / 4, i % 3 ? 'x' : null, i % 2 === 0]),
];
const read = (content, options) =>
  readTable(typeof content === 'string' ? Buffer.from(content) : content, { name: 'f', ...options });
const book = await workbook({ Data: ROWS });
function editSheet(change) {
  const files = unzipSync(book);
  const sheet = Object.keys(files).find((name) => /worksheets\/sheet/.test(name));
  return zipSync({ ...files, [sheet]: strToU8(change(strFromU8(files[sheet]))) }, { level: 1 });
}

describe('workbooks, Parquet and JSON', async () => {
  const two = await workbook({
    North: ROWS,
    'South 2': [
      ['d', 'e'],
      [1, new Date(Date.UTC(2024, 0, 31))],
      ['x', null],
    ],
  });

  it('a sheet is chosen by name or place, and its rows are named in errors', async () => {
    await expectRefusal(
      () => read(two),
      'bad-option',
      /several sheets with data: North, South 2. Choose one with --sheet/,
    );
    await expectRefusal(() => read(two, { sheet: 'Nort' }), 'bad-option', /Did you mean "North"/);
    for (const sheet of ['south 2', 2, '2']) {
      const table = await read(two, { sheet });
      expect(inspectColumn(table, 'e', false).type).toBe('date');
      expect(inspectColumn(table, 'd', false).fault).toMatch(/^f, sheet South 2, row 3: "d" holds numbers/);
    }
  });

  it('error cells and nested columns get a notice, and long integers keep their digits', async () => {
    const notices = [];
    const onNotice = (notice) => notices.push(notice);
    await read(
      editSheet((xml) => xml.replace(/<c r="A3"[^]*?<\/c>/, '<c r="A3" t="e"><v>#DIV/0!</v></c>')),
      { onNotice },
    );
    const json = await read('{"id":12345678901234567891,"x":0.12345678901234567891,"tags":["a"]}\n{"id":2}', {
      onNotice,
    });
    const columnData = [
      { name: 'id', data: [2n ** 60n + 1n, 2n] },
      { name: 'x', data: [NaN, 0.5] },
    ];
    const packed = await read(parquetWriteBuffer({ columnData }));
    expect(notices.join('\n')).toMatch(/1 cell with an error[^]*bytes or durations: tags/);
    expect([json, packed].map((table) => [table.cells('id'), table.cells('x')])).toEqual([
      [
        ['12345678901234567891', 2],
        [0.12345678901234568, null],
      ],
      [
        ['1152921504606846977', 2],
        [null, 0.5],
      ],
    ]);
  });

  it.each([
    ['{"a":1}\n{"a":2,"a":3}', /line 2: an object has the key "a" twice/],
    [
      '{"a":1}\n{"a":secret}',
      /^f, line 2: (this is not valid JSON|the JSON that starts here is not valid)\.$/,
    ],
    ['{"a":1}\n{"a":', /line 2: the JSON that starts here is cut short/],
    ['{"a":1}\nnull\n{"a":2}', /line 3: there is text outside/],
    ['[["a","b"],\n[1,2],\n[3]]', /line 3: the row has 1 values/],
    ['[{"a":1},5]', /record 2: it is not an object/],
    ['{"r1":{"a":1},"r2":{"a":2}}', /could be rows or columns/],
    ['[[1.5,"a"],[2.5,"b"]]', /first row holds numbers/],
    ['[]', /no columns/],
    ['['.repeat(1e5), /nested too deeply/],
    ['<html><table>', /a web page/],
    [Buffer.from('d0cf11e0a1b11ae1', 'hex'), /old .xls workbook/],
    [zipSync({ 'a.csv': strToU8('a,b') }), /ZIP archive, but no .xlsx/],
    [book.subarray(0, -30), /workbook is cut short/],
    [parquet(ROWS).subarray(0, -9), /Parquet file is cut short/],
    [FORMS.gzip(ROWS).subarray(0, -3), /gzip data are cut short/],
    [
      FORMS.gzip(ROWS).map((byte, i, { length }) => (i === length - 6 ? byte ^ 1 : byte)),
      /gzip data are cut short or damaged/,
    ],
  ])('case %# is refused', (content, message) => expectRefusal(() => read(content), 'bad-file', message));
});

describe('the limits', () => {
  it.each([
    [() => `a,b\n1,${'x'.repeat(65_537)}`, /line 2, column 2: a cell has more than 65536 characters/],
    [() => `a,b\n1,"x\n${'2,y\n'.repeat(40_000)}3,"z"`, /line 2, column 2: .*closing quote may be missing/],
    [() => JSON.stringify([{ a: 'x'.repeat(65_537) }]), /column "a": a cell has more than/],
    [() => ','.repeat(3e6), /more than 50000 columns/],
    [() => Array.from({ length: 8000 }, (_, i) => `{"c${i}":1}`).join('\n'), /more than 50 million cells/],
    [
      () => Buffer.concat(Array(51).fill(gzipSync(Buffer.alloc(1e7)))),
      /once unpacked: it holds more than 500 MB/,
    ],
    [
      () =>
        editSheet((xml) =>
          xml.replace('</sheetData>', '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'),
        ),
      /50 million cells/,
    ],
  ])('case %# is refused', (make, message) => expectRefusal(() => read(make()), 'too-large', message));

  it('a workbook is held to its unpacked size', () =>
    expectRefusal(
      () => read(zipSync({ 'a.xml': new Uint8Array(2.01e8) }, { level: 0 })),
      'too-large',
      /unpacks to more than 200 MB/,
    ));
});

describe('whatever the bytes', async () => {
  const survives = async (bytes) => {
    try {
      const table = await read(bytes, { onNotice: () => undefined });
      for (const name of table.columns)
        expect(inspectColumn(table, name, false).gaps).toBeLessThanOrEqual(table.rowCount);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      expect(error.message).toMatch(/\bf\b/);
    }
  };
  const numRuns = 150;

  it('random ones give a table or an input error', () => {
    const start = fc.constantFrom(
      '',
      'PK\x03\x04',
      'PAR1\x15',
      '\x1f\x8b\x08',
      '\xff\xfe',
      '[{',
      '{"',
      'sep=',
    );
    const marks = fc
      .string({ unit: fc.constantFrom(...'a1.,;\t|"\r\n {}[]:%-\\'), size: 'medium' })
      .map(Buffer.from);
    return fc.assert(
      fc.asyncProperty(start, fc.oneof(fc.uint8Array({ size: 'medium' }), marks), (head, rest) =>
        survives(Buffer.concat([Buffer.from(head, 'latin1'), rest])),
      ),
      { numRuns: 4 * numRuns },
    );
  });

  const stored = zipSync(unzipSync(book), { level: 0 });
  it.each([
    ['a workbook', book],
    ['the XML of a workbook', stored],
    ['JSON', FORMS['JSON records'](ROWS)],
    ['text', FORMS['German numbers'](ROWS)],
  ])('so does %s with bytes changed', (_, original) => {
    const edits = fc.array(fc.tuple(fc.noBias(fc.nat(original.length - 1)), fc.nat(255)), {
      minLength: 1,
      maxLength: 4,
    });
    return fc.assert(
      fc.asyncProperty(edits, (changes) =>
        survives(changes.reduce((bytes, [place, byte]) => bytes.with(place, byte), new Uint8Array(original))),
      ),
      { numRuns },
    );
  });
});
