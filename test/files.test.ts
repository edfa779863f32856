import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fit } from 'fedslice';
import { parseCsv, readTable, Site } from 'fedslice/client';
import Papa from 'papaparse';
import { describe, expect, it } from 'vitest';
import { fedslice, MAIN, scratch } from './support/cli.js';
import { expectClose } from './support/expect.js';
import { DATA, federation } from './support/federation.js';
import { FORMS, text } from './support/files.js';

const { path, write } = scratch();
const IDS = ['007', '=HYPERLINK("x")', '-3.5', ' @cmd', 'a;=1+1', '1e3'];
const tables = DATA.slice(0, 3).map(({ x, y }, site) => [
  ['id', 'x2', 'x5', 'ward', 'y'],
  ...x.map((row, i) => [
    IDS[i] ?? `${site}-${i}`,
    i % 8 === 7 ? null : row[1],
    row[4],
    ['=in', 'out'][i % 2],
    y[i],
  ]),
]);
const clean = tables.map((rows, i) => write(`clean-${i}.csv`, text(rows)));
const SIR = ['--response', 'y', '--method', 'sir', '--dimension', '1'];
const expected = await fit(
  tables.map((rows) => parseCsv(text(rows))),
  { response: 'y', method: 'sir', dimension: 1 },
);
const model = write('model.json', JSON.stringify(expected));
const cells = (csv) => Papa.parse(csv.trimEnd(), { delimiter: ',' }).data;

function piped(input, ...args) {
  return new Promise((resolve) => {
    execFile(process.execPath, [MAIN, ...args], (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    ).stdin.end(input);
  });
}

describe.concurrent('commands on files', () => {
  it('fit takes a form for each site, standard input, and a flag for one file', async () => {
    const coded = tables[1].map((row) => row.map((cell) => cell ?? -999));
    const files = [
      '-',
      write('b.dat', await FORMS.Excel(coded)),
      write('c.txt', text([['x', 'y', 'z', 'v', 'w'], ...tables[2]])),
    ];
    const { stdout, stderr } = await piped(
      FORMS.gzip(tables[0]),
      'fit',
      ...files,
      ...SIR,
      '--na',
      '-999',
      '--header-line',
      'c.txt=2',
      '--json',
    );
    expect(JSON.parse(stdout)).toEqual({ ...expected, options: { ...expected.options, na: ['-999'] } });
    expect(stderr).not.toMatch(/c\.txt/);
  });

  it('transform keeps the order and the identifiers, and no text becomes a formula', async () => {
    const { stdout, stderr } = await fedslice('transform', model, clean[0], '--keep', 'ID,ward');
    const [header, ...rows] = cells(stdout);
    expect([header, rows.length]).toEqual([['ID', 'ward', 'score1'], 60]);
    expect(rows.slice(0, 6).map(([id]) => id)).toEqual([
      '007',
      '\'=HYPERLINK("x")',
      '-3.5',
      "' @cmd",
      "a;'=1+1",
      '1e3',
    ]);
    expect(rows[0][1]).toBe("'=in");
    expect(stderr).toMatch(/7 gaps in x2 took the model's mean/);

    const [columns, ...loadings] = cells((await fedslice('loadings', model)).stdout);
    expect(columns).toEqual(['feature', 'column', 'level', 'center', 'scale', 'direction1', 'standardized1']);
    const [names, , record] = tables[0];
    const value = (column, level) =>
      level ? Number(record[names.indexOf(column)] === level) : record[names.indexOf(column)];
    expectClose(
      [Number(rows[1][2])],
      [
        loadings.reduce(
          (score, [, column, level, center, , loading]) => score + (value(column, level) - center) * loading,
          0,
        ),
      ],
      1e-12,
    );
  });

  it("predict keeps R's row names, and says what became of an unseen level", async () => {
    const rows = tables[0].slice(0, 4).map((row, i) => (i === 2 ? row.with(3, 'annex') : row));
    const { stdout, stderr } = await fedslice(
      'predict',
      model,
      write('r.csv', FORMS["R's write.csv"](rows)),
      '--train',
      write('t', FORMS.Parquet(tables[1])),
      '--keep',
      'rowname',
    );
    expect(cells(stdout).map(([name]) => name)).toEqual(['rowname', '1', '2', '3']);
    expect(stderr).toMatch(/1 cell in ward had a level that the model lacks/);
  });

  it('inspect shows each file, its faults, and where the files disagree', async () => {
    const odd = tables[1].map(([id, x2, x5, ward, y], i) =>
      i === 0 ? [id, 'x_2', x5, ward, y] : [id, x2, 1000 * x5, i % 2, i === 4 ? 'high' : y],
    );
    const files = [clean[0], write('odd.csv', FORMS['German numbers'](odd))];
    const [{ stdout, status }, json] = await Promise.all([
      fedslice('inspect', ...files),
      fedslice('inspect', ...files, path('none.csv'), '--json'),
    ]);
    expect(status).toBe(0);
    expect(stdout).toMatch(
      /clean-0.csv: 60 rows, 5 columns\n.*separated by commas[^]*x2 +number +7 [^]*separated by semicolons[^]*decimal comma[^]*! odd.csv, line 5: "y" holds numbers/,
    );
    expect(json.status).toBe(2);
    expect(JSON.parse(json.stdout)).toMatchObject({
      files: [
        { format: 'text', encoding: 'utf-8', rows: 60 },
        { delimiter: ';' },
        { error: expect.stringMatching(/no such file/) },
      ],
      disagreements: [
        /"x2" is missing from odd.csv. Did you mean "x_2"/,
        /"ward" holds numbers in odd.csv but text/,
        /"x_2" is missing/,
      ].map((pattern) => expect.stringMatching(pattern)),
      doubts: [expect.stringMatching(/"x5" is about \d+ times as large in odd.csv/)],
    });
  });

  it.each([
    [['fit', '-', '-', ...SIR], /only once/],
    [['fit', clean[0], ...SIR, '--decimal', 'colon'], /decimal cannot be "colon"/],
    [['fit', clean[0], ...SIR, '--na', '99,999'], /could be one value or two/],
    [['transform', model, clean[0], '--keep', 'idd'], /Did you mean "id"/],
  ])('%j is refused', async (args, message) =>
    expect(await piped('', ...args)).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(message),
    }),
  );
});

describe('deployed sites', () => {
  const rowsOf = ({ x, y }) => [
    ['x1', 'x2', 'x3', 'x4', 'x5', 'x6', 'y'],
    ...x.map((row, i) => [...row, y[i]]),
  ];

  it('may each have their own form, and a job may spell names its own way', async () => {
    const forms = ['other case, spaces and order', 'German numbers', 'Parquet'];
    const data = await Promise.all(forms.map((form, i) => readTable(FORMS[form](rowsOf(DATA[i])))));
    const net = await federation({
      site: (i) => ({ data: data[i] }),
      policy: { columns: ['X1', 'X2', 'x5 ', 'Y'] },
    });
    const options = { method: 'sir', features: ['x1', 'x2', 'x5'] };
    expect(await net.analyst.fit({ ...options, response: 'Y', features: ['X1', 'x2', 'X5'] })).toEqual(
      await fit(net.data, options),
    );
    await expect(net.analyst.submit({ na: [0] })).rejects.toThrow('each site says how its file is read');

    const percent = text(rowsOf(DATA[0]).map((row, i) => (i > 0 ? row.with(0, `${row[0]}%`) : row)));
    expect(() => Site.check(net.study, parseCsv(percent))).toThrow(
      /"x1" has percent signs.*--percent points/,
    );
    expect(Site.check(net.study, parseCsv(percent, 'f', { percent: 'points' }))).toEqual([]);
    const check = await fedslice(
      'join',
      write('study.json', JSON.stringify(net.study)),
      '--check',
      '--data',
      write('p.csv', percent),
      '--percent',
      'points',
    );
    expect(check.stdout).toMatch(/fits the study, with 60 rows/);
  });

  it('a stored study keeps its fingerprint', async () => {
    const file = new URL('fixtures/study-format-1.json', import.meta.url);
    expect((await fedslice('study', 'show', write('old.json', readFileSync(file)))).stdout).toContain(
      '1fbde787446e616e9139c428ef4466f4b40550775a39788e334aed4bfb1a3cf6',
    );
  });
});
