import { describe, expect, it } from 'vitest';
import { fit, simulate, Table } from '../src/index.js';
import { expectRefusal, loadings, notices, records, sites, tables } from '../../../test/support/data.js';
import { expectClose } from '../../../test/support/expect.js';

const data = sites();
const run = (extra, options) => fit(tables(data, extra), { response: 'y', method: 'sir', ...options });

describe('gaps', () => {
  it.each([null, undefined, '', '?', 'NA', ' n/a ', 'NaN'])(
    "written %j take the site's mean",
    async (gap) => {
      const model = await run((_, i) => (i % 10 === 0 ? { x2: gap } : {}));
      const means = data
        .map(({ x }) => x.filter((_, i) => i % 10 !== 0))
        .map((rows) => rows.reduce((total, row) => total + row[1], 0) / rows.length);
      expectClose(
        loadings(model),
        loadings(await run((_, i, __, site) => (i % 10 === 0 ? { x2: means[site] } : {}))),
        1e-10,
      );
      expect(notices(model)).toBe("Filled 34 gaps with the site's mean, in x2.");
    },
  );

  it('take the pooled mean at a site that has no value', async () => {
    const model = await run((_, __, ___, site) => (site === 0 ? { x2: null } : {}));
    const others = data.slice(1).flatMap(({ x }) => x.map((row) => row[1]));
    expect(model.center[1]).toBeCloseTo(others.reduce((a, b) => a + b) / others.length, 12);
    expect(notices(model)).toMatch('no value at all in x2');
  });

  it('leave a column out when they are more than half of it, unless it is asked for', async () => {
    const half = (extra) => (_, i, __, site) =>
      i % 2 === 0 || (extra && site === 0 && i === 1) ? { x3: '?' } : {};
    expect((await run(half(false))).features).toContain('x3');
    const model = await run(half(true));
    expect(model.features).not.toContain('x3');
    expect(notices(model)).toMatch('more than half missing: x3');
    expect((await run(half(true), { features: ['x2', 'x3'] })).features).toEqual(['x2', 'x3']);
  });

  it('drop their rows or stop the fit, on request', async () => {
    const extra = (_, i) => (i === 4 ? { x6: 'NA' } : {});
    const model = await run(extra, { missing: 'drop' });
    const complete = data.map(({ x, y }) => ({ x: x.toSpliced(4, 1), y: y.toSpliced(4, 1) }));
    expect(model.directions).toEqual((await fit(complete, { method: 'sir' })).directions);
    expect(notices(model)).toMatch('Left out 3 rows with a gap. Most gaps are in x6.');
    await expectRefusal(
      () => run(extra, { missing: 'error' }),
      'missing-values',
      /site 1, row 5: "x6" is missing/,
    );
  });

  it('in the response leave their rows out, and then a site that is too small', async () => {
    const { model, sites: used } = await simulate(
      tables(data, (_, i, __, site) => (site === 0 && i >= 9 ? { y: '?' } : {})),
      { response: 'y' },
    );
    expect(used).toEqual([
      { name: 'site 2', rows: 110 },
      { name: 'site 3', rows: 170 },
    ]);
    expect([model.sites, model.rows]).toEqual([2, 280]);
    expect(notices(model)).toMatch(
      /51 rows without a value of y.\n.*1 site with fewer than 10 usable rows: site 1.\nWith two sites/,
    );
  });
});

describe('text', () => {
  it('becomes levels that are aligned across sites, of which selection picks the one that matters', async () => {
    const ward = (i, site) => ['east', 'north', 'west', 'south'][(i + site) % (site === 0 ? 2 : 4)];
    const model = await run(
      (_, i, y, site) => ({ ward: ward(i, site), y: y + 2 * (ward(i, site) === 'north') }),
      { method: 'fedssir' },
    );
    expect(model.features.slice(6)).toEqual(['ward=east', 'ward=north', 'ward=south', 'ward=west']);
    expect(model.selected).toEqual(['x2', 'x5', 'ward=north']);
  });

  it('with two levels fits as a column of zeros and ones does', async () => {
    const model = await run((row) => ({ x1: row[0] > 0 ? 'yes' : 'no' }));
    expect(model.features[0]).toBe('x1=yes');
    expectClose(loadings(model), loadings(await run((row) => ({ x1: row[0] > 0 }))), 1e-10);
  });

  it('raises no notice of collinearity for levels that add up to one', async () => {
    expect(notices(await run((_, i) => ({ ward: 'abc'[i % 3] })))).toBe('');
  });

  it('keeps a rare level out of the sums and the model', async () => {
    const model = await run((_, i, __, site) => ({
      ward: i === 0 && site === 0 ? 'isolation' : 'aabc'[i % 4],
    }));
    expect(model.features.slice(6)).toEqual(['ward=b', 'ward=c']);
    expect(notices(model)).toMatch('joined ward=a');
    expect(JSON.stringify(model)).not.toContain('isolation');
  });

  it('is left out when it identifies rows', async () => {
    const model = await run((_, i, __, site) => ({ patient: `P-${site}-${i}` }));
    expect(model.features).toHaveLength(6);
    expect(notices(model)).toMatch('too many different values to be a category: patient');
  });

  it('among numbers is an error that gives the place and not the value', async () => {
    const stray = (_, i, __, site) => (site === 2 && i === 9 ? { x4: 'refused' } : {});
    await expectRefusal(
      () => run(stray),
      'bad-data',
      /^site 3, row 10: "x4" holds numbers, but this cell is text(?!.*refused)/,
    );
    await expectRefusal(
      () => run((_, i, __, site) => ({ sex: site === 0 ? i % 2 : 'fm'[i % 2] })),
      'bad-data',
      /numbers in site 1 but text/,
    );
  });

  it('is what codes are when declared categorical, the response too', async () => {
    const coded = (_, i, y) => ({ code: ['1', '2.0', 2, 10][i % 4], y: y > 1 ? 0 : y > 0 ? 2 : 1 });
    const model = await run(coded, { categorical: ['code', 'y'] });
    expect(model.features.slice(6)).toEqual(['code=1', 'code=2', 'code=10']);
    expect(model.responseType).toBe('classes');
  });
});

describe('tables', () => {
  it('are split by a site column', async () => {
    const table = Table.fromRecords(data.flatMap((site, s) => records(site, () => ({ clinic: `c${s}` }))));
    const { model, sites: used } = await simulate(table, { response: 'y', siteColumn: 'clinic' });
    expect(used.map(({ name }) => name)).toEqual(['clinic=c0', 'clinic=c1', 'clinic=c2']);
    expect(model.directions).toEqual((await fit(data)).directions);
  });

  it('must all have each column that is not excluded', async () => {
    const extra = (_, i, __, site) => (site === 1 ? { bmi: i } : {});
    await expectRefusal(() => run(extra), 'unknown-column', /"bmi" is missing from site 1, site 3/);
    expect((await run(extra, { exclude: ['bmi'] })).features).toHaveLength(6);
  });

  it('need columns of one length', () =>
    expectRefusal(
      () => Table.fromColumns({ a: [1, 2], b: [1] }),
      'bad-data',
      /"a" has 2 rows but "b" has 1/,
    ));
});
