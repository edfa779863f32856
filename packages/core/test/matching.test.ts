import { describe, expect, it } from 'vitest';
import { createStudy, fit, generateIdentity, predict, Table, transform } from '../src/index.js';
import { expectRefusal, notices, records, sites, tables } from '../../../test/support/data.js';

const data = sites();
const SIR = { method: 'sir', response: 'y', dimension: 1, masks: false };
const withColumn = (cell) =>
  tables(data, (row, i, y, site) => ({ z: cell({ row, i, y, site, flag: Number(row[0] + y > 0) }) }));
const run = (cell, options) => fit(withColumn(cell), { ...SIR, ...options });
const essence = ({ features, directions, categories }) => ({ features, directions, categories });

describe('names', () => {
  const renamed = (site, change) =>
    Table.fromRecords(
      records(data[site]).map((record) =>
        Object.fromEntries(Object.entries(record).map(([name, value]) => [change(name), value])),
      ),
    );

  it('match across sites and against options, and are spelt as most sites spell them', async () => {
    const parts = [renamed(0, (name) => ` ${name.toUpperCase()}`), renamed(1, String), renamed(2, String)];
    const options = { ...SIR, response: 'Y ', exclude: ['Ｘ1'] };
    expect(await fit(parts, options)).toEqual(await fit(tables(data), { ...SIR, exclude: ['x1'] }));
    const model = await fit(parts.toReversed(), {
      ...options,
      epsilon: 1,
      method: 'dp-sir',
      bounds: { '*': [-5, 5], X2: [0, 1] },
    });
    expect([model.response, model.options.bounds.x2]).toEqual(['y', [0, 1]]);
  });

  it('that one table in memory tells apart stay apart', async () => {
    const model = await fit(
      tables(data, (row) => ({ X1: row[0] ** 2 })),
      SIR,
    );
    expect(model.features.filter((name) => /x1/i.test(name))).toEqual(['x1', 'X1']);
  });
});

describe('levels', () => {
  it('match despite case, spacing and Unicode form, unless cases are to be kept apart', async () => {
    const level = ({ i }) => ['café au lait', 'Tea', 'water'][i % 3];
    const spelt = (cell) =>
      cell.site === 0 ? ` ${level(cell).toUpperCase().normalize('NFD').replace(' ', '  ')}` : level(cell);
    expect(essence(await run(spelt))).toEqual(essence(await run(level)));
    const genotypes = withColumn(({ i }) => ['AA', 'Aa', 'aa'][i % 3]).map((table) =>
      table.restyled({ matchCase: true }),
    );
    expect((await fit(genotypes, SIR)).categories).toEqual([{ column: 'z', levels: ['AA', 'Aa', 'aa'] }]);
  });

  it('of a site column match too', async () => {
    const whole = Table.fromRecords(
      data.flatMap((site, s) => records(site, (_, i) => ({ site: `${i % 2 ? 'Ward' : 'WARD'} ${s}` }))),
    );
    expect((await fit(whole, { ...SIR, siteColumn: 'Site' })).sites).toBe(3);
  });

  const SPELLINGS = [
    [0, 1],
    [false, true],
    ['FALSE', 'True'],
    ['f', 't'],
    ['No', 'YES'],
    ['n', 'y'],
    ['FALSCH', 'WAHR'],
  ];
  it.each(SPELLINGS)('%j and %j at one site take the form of the others', async (...odd) => {
    for (const usual of [
      [0, 1],
      ['no', 'yes'],
    ]) {
      const [mixed, clean] = [
        ({ flag, site }) => (site === 1 ? odd : usual)[flag],
        ({ flag }) => usual[flag],
      ];
      const model = await run(clean);
      expect(essence(await run(mixed, { missing: 'drop' }))).toEqual(essence(model));
      expect(transform(model, withColumn(mixed)[1])).toEqual(transform(model, withColumn(clean)[1]));
    }
  });

  it('a lone F, and t beside n, are not true or false', async () => {
    await expectRefusal(
      () => run(({ flag, site }) => (site === 0 ? 'F' : flag)),
      'bad-data',
      /numbers in site 2 but text \(site 1, row 1\)/,
    );
    expect((await run(({ flag, site }) => (site === 0 ? 'F' : 'FM'[flag]))).features).toContain('z=M');
    expect((await run(({ flag }) => 'nt'[flag])).features).toContain('z=t');
  });

  it("a site's own classes are matched in predict", async () => {
    const parts = withColumn(({ y, i }) => (y > 0 ? ['ill', 'ill', 'ILL'][i % 3] : 'well'));
    const model = await fit(parts, { ...SIR, response: 'z', exclude: ['y'] });
    expect(predict(model, parts[0], parts[1]).classes).toEqual(['ill', 'well']);
  });
});

describe('types', () => {
  const day = (i) => String(1 + (i % 3)).padStart(2, '0');
  it.each([
    (i) => `2024-03-${day(i)}`,
    (i) => `${day(i)}/03/2024 10:30 PM`,
    (i) => `${day(i)}.03.24`,
    (i) => `2024-03-${day(i)}T10:30:00.5+01:00`,
    (i) => `${day(i)}MAR2024`,
    (i) => `March ${day(i)}, 2024`,
    (i) => `10:${day(i)}`,
    (i) => `${day(i)}/2024`,
    (i) => `${day(i)} févr. 2024`,
    (i) => `2024-03-${day(i)} 10:00:00 CET`,
    (i) => `${day(i)}-JAN-24 10.30.00.000000 AM`,
    (i) => Number(`202403${day(i)}103000`),
    (i) => Date.UTC(2024, 2, Number(day(i))),
    (i) => Number(`202403${day(i)}`),
    (i) => new Date(2024, 2, Number(day(i))),
  ])('dates of form %# are left out with a notice, unless declared categorical', async (date) => {
    const model = await run(({ i }) => date(i));
    expect([model.features.length, notices(model)]).toEqual([6, 'Left out dates and times: z.']);
    expect((await run(({ i }) => date(i), { categorical: ['z'] })).categories[0].levels).toHaveLength(3);
  });

  it.each([
    [
      ({ i, site }) => (site === 2 ? 45_000 + i : '2024-03-01'),
      /"z" holds dates in site 1 but numbers in site 3/,
    ],
    [({ i }) => (i % 3 ? '<0.5' : i % 60), /site 1, row 2: "z" holds numbers, but this cell is text/],
    [({ i, site }) => `${60 + i + site / 10} kg`, /site 1, row 1: "z" holds numbers/],
    [({ i, site }) => (site === 1 ? `30.${100 + i}` : 30_100 + i), /in site 2 differs about a thousandfold/],
    [({ i }) => `${60 + (i % 20)} kg`, /site 1, row 1: "z" holds numbers/],
    [({ i, site }) => `${'$€€'[site]}${i}`, /"z" is in \$ in site 1 but in € in site 2/],
    [
      ({ i, site }) => (site === 0 ? `${100 + i}%` : 10 + i / 100),
      /whether 12% is 12 or 0.12 at the other sites/,
    ],
  ])('case %# is reported, and never made a category', (cell, message) =>
    expectRefusal(() => run(cell), 'bad-data', message),
  );

  it('a date cannot be the response', () =>
    expectRefusal(() => run(({ i }) => `2024-03-${day(i)}`, { response: 'z' }), 'bad-data', /holds dates/));

  it('percentages at one site are read to match bare numbers at the others, and in the model', async () => {
    const points = ({ row }) => Math.round(50 + 9 * row[0] * row[1]);
    const mixed = (cell) => (cell.site === 0 ? `${points(cell)}%` : points(cell));
    const [model, clean] = [await run(mixed), await run(points)];
    expect([essence(model), notices(model)]).toEqual([
      essence(clean),
      expect.stringMatching(/12% in z is read as 12/),
    ]);
    expect(transform(clean, withColumn(mixed)[0])).toEqual(transform(clean, withColumn(points)[0]));
    const told = [];
    transform(await run((cell) => `${points(cell)}%`), withColumn(points)[0], {
      onNotice: (notice) => told.push(notice),
    });
    expect(told).toEqual([expect.stringMatching(/z is about \d+ times as large as in the model/)]);
  });

  it('a declared missing value is a gap in the fit, and in every use of its model', async () => {
    const [coded, blank] = [-999, null].map(
      (gap) =>
        ({ row, i }) =>
          i % 9 === 0 ? gap : row[0] ** 2,
    );
    const model = await run(coded, { na: [-999] });
    expect(essence(model)).toEqual(essence(await run(blank)));
    expect(transform(model, withColumn(coded)[0])).toEqual(transform(model, withColumn(blank)[0]));
    await expectRefusal(() => run(coded, { na: ['zz=-999'] }), 'unknown-column', /zz=-999 names no column/);
  });

  it('arrays that change between fits are read again', async () => {
    const columns = { x: data[2].x.map(([value]) => value), y: data[2].y };
    const table = Table.fromColumns(columns);
    const before = await fit(table, SIR);
    columns.x.forEach((value, i) => (columns.x[i] = value + 5));
    expect((await fit(table, SIR)).center[0]).toBeCloseTo(before.center[0] + 5, 9);
  });

  it("a study leaves dates out, and records its first file's units", () => {
    const parties = [{ name: 'a', key: generateIdentity().publicKey }];
    const columnsFrom = Table.fromColumns({
      seen: ['1/2/2024', '3/4/2024'],
      share: ['5%', '6%'],
      cost: ['€5', '€6'],
      y: [1, 2],
    });
    expect(createStudy({ sites: parties, analysts: parties, columnsFrom, response: 'Y' })).toMatchObject({
      response: 'y',
      columns: [{ name: 'share', unit: '%' }, { name: 'cost', unit: '€' }, { name: 'y' }],
    });
  });
});
