import { describe, expect, it } from 'vitest';
import { createStudy, fit, generateIdentity } from '../src/index.js';
import { METHODS } from '../src/methods/registry.js';
import { readJob, signJob } from '../src/network/job.js';
import { memorySource } from '../src/data/rows/row-source.js';
import { SiteRows } from '../src/data/rows/site-rows.js';
import { withinSiteDistances } from '../src/statistics/distance-correlation.js';
import { expectRefusal, mapRows, notices, sites, tables } from '../../../test/support/data.js';

const run = (data, options) => fit(data, { masks: false, ...options });
const narrow = (sizes) => mapRows(sites({ sizes }), (row) => [row[1], row[4]]);
const data = narrow([110, 110, 120]);
const rareClass = data.map((site, s) => ({
  ...site,
  y: site.y.map((y, i) => (s === 0 && i < 5 ? 'rare' : y > 0 ? 'high' : 'low')),
}));

describe('with a kernel', () => {
  const flagged = mapRows(data, (row, i) => [...row, Number(i < 2)]);

  it.each([
    [{ method: 'plssvm', resampling: 'groups' }, /too few for ten groups/],
    [{ method: 'pplr', selector: 'cvbic' }, /Halves would set/],
  ])("groups are judged on the table's columns, for %j", async (options, fallback) => {
    const asked = { ...options, kernel: 'polynomial', slices: 2 };
    expect(notices(await run(flagged, asked))).toMatch(fallback);
    expect(notices(await run(data, asked))).not.toMatch(fallback);
  });

  it.each(['kernel-sca', 'kernel-sir'])(
    '%s by default sums half as many features as the smallest class has values',
    async (method) => {
      const model = await run(rareClass, { method, dimension: 1 });
      const smallest = Math.min(...model.diagnostics.sliceCounts) * model.features.length;
      expect(2 * model.diagnostics.kernel.features).toBeLessThanOrEqual(smallest);
      expect(notices(model)).toMatch(/could give away the rows/);
    },
  );

  it.each([1e-200, 1e150])('a bandwidth of %s never reaches a site', (bandwidth) =>
    expectRefusal(
      () => run(data, { method: 'kernel-sir', kernel: 'polynomial', bandwidth }),
      'bad-option',
      /too far from/,
    ),
  );

  it('no party takes a job with the exact map, nor one that carries such a model', async () => {
    const analyst = generateIdentity();
    const study = createStudy({
      sites: [{ name: 'a', key: generateIdentity().publicKey }],
      analysts: [{ name: 'analyst', key: analyst.publicKey }],
      columnsFrom: tables(data)[0],
      response: 'y',
    });
    const sign = (options) => signJob(study, analyst, options, { timeoutMs: 1000 });
    const exact = { kernel: 'gaussian', map: 'exact' };
    for (const { name: method } of METHODS.filter(({ options }) => 'map' in options.shape)) {
      await expectRefusal(() => sign({ method, ...exact }), 'bad-option', /one local table/);
      const { signed } = await sign({ method, kernel: 'gaussian' });
      const body = signed.body.replace('"map":"random"', '"map":"exact"');
      await expectRefusal(() => readJob({ ...signed, body }, study), 'bad-option', /one local table/);
    }
    const resume = await run(narrow([40])[0], { method: 'plssvm', ...exact });
    await expectRefusal(() => sign({ resume }), 'bad-model', /resum/);
  });
});

it('flexible sums fewer moments of a class than it has rows', async () => {
  const terms = async (parts) => (await run(parts, { method: 'flexible', dimension: 1 })).diagnostics.terms;
  expect(await terms(data)).toBeGreaterThan(5);
  expect(await terms(rareClass)).toBe(2);
});

it('pals takes no cost that would leave its fits flat', () =>
  expectRefusal(() => run(data, { method: 'pals', cost: 1e-6 }), 'bad-option', /cost/));

describe('distances within sites', () => {
  it('are not summed if only one site can pair', async () => {
    const options = { method: 'pals', tune: 'dcor', expectiles: 1, dimension: 1, minGroupRows: 21 };
    const asked = async (sizes) => (await run(narrow(sizes), options)).diagnostics.statistics;
    expect(await asked([20, 20, 60])).not.toContain('within-site-distances');
    expect(await asked([20, 21, 60])).toContain('within-site-distances');
  });

  it('cover a smallest group that is larger than one sample', () => {
    const x = Float64Array.from({ length: 450 }, (_, i) => Math.sin(i));
    const sumsOf = (values) => {
      const rows = new SiteRows(memorySource(450, [values], [x]), {
        position: 0,
        sites: 1,
        minGroupRows: 450,
      });
      rows.standardize({ columns: [0], means: [0], scales: [1], pooling: 'pooled' });
      const params = { columns: [0], total: 450, fits: [[[1]]], response: { mean: 0, scale: 1 } };
      return withinSiteDistances.compute(rows, params);
    };
    // An even sample of 400 leaves this row out.
    expect(sumsOf(x.with(8, 3))[0]).not.toBeCloseTo(sumsOf(x)[0], 6);
  });
});
