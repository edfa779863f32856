import { describe, expect, it } from 'vitest';
import { fit, simulate, Table } from '../src/index.js';
import { normalScores } from '../src/methods/sir/fedssir/normal-scores.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { ownSlices } from '../src/statistics/slicing.js';
import { expectRefusal, mapRows, notices, records, sites, tables } from '../../../test/support/data.js';

const data = sites();

describe('a sum over too few rows is not asked for', () => {
  it.each(['within', 'pooled'])('from a column that differs in four rows, when %s', async (pooling) => {
    const withRare = (count) =>
      fit(
        mapRows(data, (row, i, site) => [...row, site === 1 && i < count ? 83250 : 0]),
        { pooling },
      );
    const model = await withRare(4);
    expect(model.features).not.toContain('x7');
    expect(notices(model)).toMatch('varying in fewer than 5 rows, which a sum would expose: x7');
    expect((await withRare(5)).features).toContain('x7');
  });

  it("from a level that only a site's centring would isolate", async () => {
    const region = tables(data, (_, i, __, site) => ({ region: site === 1 && i > 0 ? 'north' : 'south' }));
    expect((await fit(region, { response: 'y' })).features).toHaveLength(6);
    expect((await fit(region, { response: 'y', pooling: 'pooled' })).features).toContain('region=south');
  });

  it('from a response with one case, even by a method that does not slice', () => {
    const rare = data.map((site, s) => ({ ...site, y: site.y.map((_, i) => Number(i + s === 0)) }));
    return expectRefusal(() => fit(rare, { method: 'phd' }), 'constant-response', /fewer than 5 rows/);
  });

  it('from a rare value of the response, which shares the score of its neighbour', () => {
    const y = Float64Array.from({ length: 60 }, (_, i) => (i === 0 ? 2 : i % 2));
    const scores = normalScores(
      new SiteRows(memorySource(60, [], [y]), { position: 0, sites: 1, minGroupRows: 5 }),
    );
    expect(scores[0]).toBe(scores[1]);
  });

  it.each([3, 5, 9])(
    "from a site's own class that is one row short of a smallest group of %d",
    (minGroupRows) => {
      const countsWith = (size) => {
        const y = Float64Array.from({ length: 50 + size }, (_, i) => (i < 30 ? 0 : i < 50 ? 1 : 2));
        const rows = new SiteRows(memorySource(y.length, [], [y]), { position: 0, sites: 1, minGroupRows });
        return ownSlices(rows, { most: 10, classes: true }).counts;
      };
      expect(countsWith(minGroupRows)).toEqual([30, 20, minGroupRows]);
      expect(countsWith(minGroupRows - 1)).toEqual([30, 19 + minGroupRows]);
    },
  );

  it('from a fold that only one site could hold out', async () => {
    const model = await fit(sites({ sizes: [12, 13, 20] }), { refine: false });
    expect(model.diagnostics.path).toEqual([]);
  });
});

describe('the model', () => {
  it('does not name a value of the site column', async () => {
    const rows = data.flatMap((site, s) =>
      records(site, (_, i) => ({ clinic: s + i === 0 ? 'home visit' : `c${s}` })),
    );
    const { model, leftOut } = await simulate(Table.fromRecords(rows), {
      response: 'y',
      siteColumn: 'clinic',
    });
    expect(leftOut).toEqual(['clinic=home visit']);
    expect(notices(model)).toBe('Left out 1 site with fewer than 10 usable rows.');
    expect(JSON.stringify(model)).not.toContain('home visit');
  });

  it("warns where sums are, or can reveal, one site's own", async () => {
    const alone = data.map((site, s) => (s === 0 ? site : { ...site, y: site.y.map(() => 1) }));
    expect(notices(await fit(alone))).toMatch("that site's own");
    expect(notices(await fit(data, { solver: 'site-admm' }))).toMatch("can reveal a site's size");
  });
});

describe('declared ranges hold', () => {
  it.each(['within', 'pooled'])('for a very skewed column, when %s', async (pooling) => {
    const skewed = mapRows(data, (row) => row.with(1, Math.exp(3 * row[1])));
    expect((await fit(skewed, { pooling })).selected).toContain('x2');
  });

  it('for a fold of a column that one site barely has', async () => {
    const sparse = mapRows(data, (row, i, site) =>
      row.with(0, site === 2 ? ([9, -9][i] ?? null) : row[0] / 100),
    );
    for (let seed = 0; seed < 8; seed++) {
      expect((await fit(sparse, { refine: false, pooling: 'pooled', seed })).selected).toContain('x2');
    }
  });
});
