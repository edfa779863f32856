import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FORMS, parquet, text, windows1252 } from '../../../test/support/files.js';
import { HOSTILE_CELLS, hostileCell, REFUSED } from '../../../test/support/hostile-cells.js';
import { deployed, rowsOf, SCHEMA, simulated, STRICT } from '../../../test/support/private-reading.js';
import { readTable, streamTable } from '../../../test/support/read.js';
import { range } from '../../core/src/base/lists.js';
import { encodeAlone } from '../../core/src/data/encode.js';
import { whole } from '../../core/src/data/series/series.js';
import { Table } from '../../core/src/data/table.js';
import { responseHistogram } from '../../core/src/methods/private/shared/statistics/histograms.js';
import {
  ballGram,
  ballSliceSums,
  boundedSums,
} from '../../core/src/methods/private/shared/statistics/moments.js';
import { BoundedRows, domainOf } from '../../core/src/privacy/bounded-rows.js';
import { parseCsv } from '../src/read/read-table.js';

const HEADER = ['x', 'answer', 'y'];
/** Most of x could be thousands, and the answers are no level's own spelling. Any three rows show the decimal point. */
const ROWS = range(12).map((i) => [
  i % 3 === 0 ? 2.5 + i : (1001 + 110 * i) / 1000,
  i % 2 ? 'true' : 'false',
  (i * 7) % 5,
]);
const ENCODED = ROWS.map(([x, , y], i) => [x, i % 2, y]);

const asText = (rows) => rows.map((row) => row.map((cell) => (cell === null ? null : String(cell))));
const records = ([, ...rows]) => rows.map(([x, answer, y]) => ({ x, answer, y }));
const files = (names, read) => names.map((name) => [name, async (rows) => read(await FORMS[name](rows))]);
const DELIMITED = [
  'semicolons',
  'tabs',
  'bars',
  'quoted numbers',
  'UTF-16',
  'title lines',
  "R's write.table",
  'gzip',
];

/** Each gives a data set. Those of the second list keep numbers as numbers. */
const WRITTEN = [
  ['parseCsv', (rows) => parseCsv(text(rows))],
  ...files(DELIMITED, readTable),
  ...files(DELIMITED, streamTable).map(([name, read]) => [`${name}, streamed`, read]),
  ['Windows-1252', (rows) => readTable(windows1252(text(rows).replaceAll('−', '-')))],
  ['Parquet text', (rows) => readTable(parquet(asText(rows)))],
  ['records of text', (rows) => Table.fromRecords(records(asText(rows)))],
];
const TYPED = [
  ...files(['Excel', ...Object.keys(FORMS).filter((name) => name.includes('JSON'))], readTable),
  ['records', (rows) => Table.fromRecords(records(rows))],
  [
    'columns',
    ([, ...rows]) =>
      Table.fromColumns(Object.fromEntries(HEADER.map((name, j) => [name, rows.map((row) => row[j])]))),
  ],
  [
    'arrays',
    ([, ...rows]) => ({
      x: rows.map((row) => row.slice(0, 2)),
      y: rows.map((row) => row[2]),
      columns: ['x', 'answer'],
    }),
  ],
];

const ball = {
  view: {
    columns: [0, 1],
    center: [-0.5, 0.1],
    transform: [
      [3, 1],
      [-1, 2],
    ],
  },
  radius: 2,
};
const SUMS = [
  [boundedSums, { columns: [0, 1] }],
  [responseHistogram, { edges: [1, 3] }],
  [ballGram, ball],
  [ballSliceSums, { ball, slicing: { cuts: [2], slices: [0, 1] } }],
];

function expectWithinSensitivity(a, b) {
  for (const [statistic, params] of SUMS) {
    const [x, y] = [a, b].map((source) =>
      statistic.compute(new BoundedRows(source, domainOf(SCHEMA)), params, 4096),
    );
    expect(Math.hypot(...x.map((value, k) => value - y[k]))).toBeLessThanOrEqual(
      statistic.sensitivity(params, 4096) * (1 + 1e-15),
    );
  }
}

const INFINITE = ['inf', '-Infinity', '1e400'];
const WAYS = [
  { load: (data) => simulated(data).source },
  { load: (data) => deployed(data, STRICT).source },
  // This site must also be able to use each cell in an exact job.
  { load: (data) => deployed(data, {}).source, x: [...INFINITE, '1e299'], answer: [...INFINITE, 'y', 'N'] },
];

/** Returns a check of the table in which one row has these two cells. */
async function neighboursOf(read, typed) {
  const table = await read([HEADER, ...ROWS]);
  const sources = WAYS.map(({ load }) => load(table));
  for (const source of sources) expect(rowsOf(source)).toEqual(ENCODED);
  return async (row, [inX, inAnswer]) => {
    const x = (typed ? inX.besideTyped : undefined) ?? inX.number;
    const neighbour = await read([HEADER, ...ROWS.with(row, [inX.text, inAnswer.text, 4])]);
    WAYS.forEach(({ load, ...barred }, i) => {
      if (x === REFUSED || barred.x?.includes(inX.text)) return expect(() => load(neighbour)).toThrow('"x"');
      if (inAnswer.answer === REFUSED || barred.answer?.includes(inAnswer.text))
        return expect(() => load(neighbour)).toThrow('"answer"');
      const source = load(neighbour);
      expect(rowsOf(source)).toEqual(ENCODED.with(row, [x, inAnswer.answer, 4]));
      expectWithinSensitivity(sources[i], source);
    });
  };
}

const usable = (kind) => fc.constantFrom(...HOSTILE_CELLS.filter((cell) => cell[kind] !== REFUSED));
/** Mostly with one cell that is accepted, since a refusal of it would hide what the other does. */
const cells = fc.oneof(
  fc.tuple(hostileCell, usable('answer')),
  fc.tuple(usable('number'), hostileCell),
  fc.tuple(usable('number'), usable('answer')),
);

describe('tables that differ in one row are encoded alike in all others, or the load stops at that row', () => {
  it.each([...WRITTEN.map((reader) => [...reader, false]), ...TYPED.map((reader) => [...reader, true])])(
    '%s',
    async (name, read, typed) =>
      fc.assert(fc.asyncProperty(fc.nat(ROWS.length - 1), cells, await neighboursOf(read, typed)), {
        seed: [...name].reduce((total, letter) => total + letter.charCodeAt(0), 0),
        numRuns: /Excel|streamed/.test(name) ? 10 : 20,
      }),
  );

  it('for every hostile cell', async () => {
    const check = await neighboursOf(WRITTEN[0][1], false);
    const zero = HOSTILE_CELLS.find((cell) => cell.text === '0');
    for (const cell of HOSTILE_CELLS) {
      await check(0, [cell, zero]);
      await check(11, [zero, cell]);
    }
  });

  it.each([
    [NaN, null],
    [-Infinity, null],
    [null, null],
    [-1.7e308, -1e300],
  ])('in typed Parquet with %s', async (cell, value) => {
    const table = await readTable(parquet([HEADER, ...ROWS.with(5, [cell, null, 4])]));
    expect(rowsOf(simulated(table).source)).toEqual(ENCODED.with(5, [value, null, 4]));
  });
});

describe('by the fixed rules, a cell means what it would in a table of that row alone', () => {
  const SPECS = [
    { name: 'x' },
    { name: 'x', levels: ['no', 'yes'] },
    { name: 'x', levels: ['1', '1,5', '1.234', '1234', 'none'] },
  ];
  const numeral = (marks) =>
    fc
      .tuple(
        fc.constantFrom('', '', '-', '$'),
        fc.constantFrom('1', '9', '120'),
        fc.constantFrom(...marks),
        fc.constantFrom('', '', '%'),
      )
      .map((parts) => parts.join(''));
  const options = fc.record({ na: fc.constantFrom([], [9999], [9.999]), totals: fc.constant('keep') });
  const fileOf = (column, delimiter) => text([['x', 'y'], ...column.map((cell) => [cell, 1])], { delimiter });
  const alone = (column, delimiter, given, spec) =>
    column.map(
      (cell) =>
        whole(
          encodeAlone(
            parseCsv(fileOf([cell], delimiter), 'one', { ...given, delimiter, headerLine: 1 }),
            spec,
          ),
        )[0],
    );

  it('in a short file', () => {
    const cell = fc.oneof(
      hostileCell.map(({ text }) => text),
      numeral(['', '.5', ',5', '.234', ',234', '.999', ',999']),
    );
    fc.assert(
      fc.property(
        fc.array(cell, { minLength: 2 }),
        fc.constantFrom(',', ';', '\t'),
        options,
        (column, delimiter, given) => {
          const table = parseCsv(fileOf(column, delimiter), 'all', { ...given, delimiter, headerLine: 1 });
          for (const spec of SPECS)
            expect([...whole(encodeAlone(table, spec))]).toEqual(alone(column, delimiter, given, spec));
        },
      ),
      { seed: 1, numRuns: 60 },
    );
  });

  it('after so many numbers that a streamed file has settled its mark', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(numeral(['', '.234', ',234', '.999', ',999', '.000']), { minLength: 1 }),
        fc.constantFrom('.', ','),
        fc.constantFrom(',', ';', '\t'),
        options,
        async (column, mark, delimiter, given) => {
          const start = range(200).map((i) => `$${i}${mark}5`);
          const table = await streamTable(Buffer.from(fileOf([...start, ...column], delimiter)), given);
          const values = [...whole(encodeAlone(table, SPECS[0]))];
          expect(values).toEqual([
            ...range(200).map((i) => i + 0.5),
            ...alone(column, delimiter, given, SPECS[0]),
          ]);
        },
      ),
      { seed: 2, numRuns: 20 },
    ));
});
