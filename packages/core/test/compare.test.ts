import fc from 'fast-check';
import { Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { expectRefusal, loadings, sites, tables } from '../../../test/support/data.js';
import { inQuarter as quarterMarks } from '../src/data/quarters.js';
import { compare, fit, predict, scoreTrial, Table, transform } from '../src/index.js';
import { sparseDirection } from '../src/fit/synthetic.js';

const inQuarter = (rows, quarter) => Array.from(quarterMarks(rows, quarter), Boolean);
const SITES = sites();
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

function part({ x, y }, quarter, wanted) {
  const held = inQuarter(x.length, quarter);
  return { x: x.filter((_, i) => held[i] === wanted), y: y.filter((_, i) => held[i] === wanted) };
}

describe('quarters', () => {
  it('share out the rows evenly, and stay as they are when a table grows', () => {
    fc.assert(
      fc.property(fc.nat(200), fc.nat(50), (rows, more) => {
        const quarters = [1, 2, 3, 4].map((quarter) => inQuarter(rows, quarter));
        for (let row = 0; row < rows; row++) expect(quarters.filter((held) => held[row])).toHaveLength(1);
        for (const held of quarters) expect(Math.abs(held.filter(Boolean).length - rows / 4)).toBeLessThan(1);
        expect(inQuarter(rows + more, 2).slice(0, rows)).toEqual(quarters[1]);
      }),
      { seed: 1 },
    );
  });

  it('are those by which stored trials were fitted', () => {
    expect(inQuarter(40, 1).flatMap((held, row) => (held ? row : []))).toEqual([
      2, 7, 11, 13, 16, 20, 27, 31, 33, 38,
    ]);
  });
});

describe('a trial', () => {
  it('is the fit on the other rows, whatever the held-out ones hold', async () => {
    const spoilt = SITES.map(({ x, y }) => ({
      x,
      y: y.map((value, i) => (inQuarter(y.length, 3)[i] ? 1e6 : value)),
    }));
    const [trial, plain] = [
      await fit(spoilt, { holdOut: 3 }),
      await fit(SITES.map((site) => part(site, 3, false))),
    ];
    expect(loadings(trial)).toEqual(loadings(plain));
    expect(trial.rows).toBe(plain.rows);
  });

  it('is scored on the held-out rows, with links and own directions from the others', async () => {
    const trial = await fit(SITES, { method: 'sir', dimension: 1, holdOut: 2 });
    const [training, held] = [false, true].map((wanted) => part(SITES[1], 2, wanted));
    const error = (values) => Math.sqrt(mean(held.y.map((value, i) => (value - values[i]) ** 2)));
    const own = await fit(training, { method: 'sir', dimension: 1 });
    expect(await scoreTrial(trial, SITES[1])).toMatchObject({
      rows: held.y.length,
      measure: 'rmse',
      together: expect.closeTo(error(predict(trial, held, training).values), 9),
      alone: expect.closeTo(error(predict(own, held, training).values), 9),
      baseline: expect.closeTo(error(held.y.map(() => mean(training.y))), 9),
    });
  });

  it('of classes has the Brier score', async () => {
    const classed = SITES.map(({ x, y }) => ({
      x,
      y: y.map((value) => (value > 0.6 ? 'high' : value > -0.6 ? 'mid' : 'low')),
    }));
    const [training, held] = [false, true].map((wanted) => part(classed[2], 1, wanted));
    const share = (name) => mean(training.y.map((label) => Number(label === name)));
    const brier = mean(
      held.y.map(
        (label) =>
          3 * mean(['high', 'mid', 'low'].map((name) => (Number(label === name) - share(name)) ** 2)),
      ),
    );
    const { measure, baseline, together } = await scoreTrial(await fit(classed, { holdOut: 1 }), classed[2]);
    expect([measure, baseline]).toEqual(['brier', expect.closeTo(brier, 9)]);
    expect(together).toBeLessThan(0.75 * brier);
  });

  it('without a response has the share of variance that least squares on the scores leaves', async () => {
    const trial = await fit(
      SITES.map(({ x }) => ({ x })),
      { method: 'pca', dimension: 2, standardize: false, holdOut: 4 },
    );
    const [training, held] = [false, true].map((wanted) => new Matrix(part(SITES[0], 4, wanted).x));
    const design = (rows) => transform(trial, rows).addColumn(new Array(rows.rows).fill(1));
    const left = Matrix.sub(held, design(held).mmul(solve(design(training), training))).norm();
    const all = held.clone().subRowVector(training.mean('column')).norm();
    expect(await scoreTrial(trial, { x: SITES[0].x })).toMatchObject({
      measure: 'unexplained',
      together: expect.closeTo((left / all) ** 2, 9),
      baseline: 1,
    });
  });

  it('is the only model that can be scored', async () => {
    const model = await fit(SITES, { method: 'sir' });
    await expectRefusal(() => scoreTrial(model, SITES[0]), 'bad-model', /seen every row/);
    await expectRefusal(() => fit(SITES, { holdOut: 5 }), 'bad-option', /holdOut/);
  });
});

describe('compare', () => {
  const truth = [sparseDirection(20, { 1: 1, 4: -1, 7: 1, 9: 1, 12: -1 })];

  it('says yes to small sites that share a direction, and no to one that has its own', async () => {
    const shared = sites({ truth, sizes: [40, 40, 600] });
    const [odd] = sites({
      truth: [sparseDirection(20, { 16: 1 })],
      sizes: [80],
      link: ([u], e) => u + 0.2 * e,
      seed: 2,
    });
    const found = await compare([...shared, odd], { method: 'sir', dimension: 1 });
    expect(found.map(({ rows }) => rows)).toEqual([40, 40, 600, 80]);
    expect([0, 1, 3].map((site) => found[site].verdict)).toEqual(['better', 'better', 'worse']);
  });

  it('finds no gain in noise, where directions that had seen the rows would', async () => {
    const noise = sites({ truth: [sparseDirection(40, { 1: 1 })], sizes: [40, 40, 40], link: (_, e) => e });
    const found = await compare(noise, { method: 'sir', dimension: 1, slices: 2 });
    expect(mean(found.map(({ together, baseline }) => together / baseline))).toBeGreaterThan(0.99);
    expect(found[0]).toMatchObject({ alone: null, failure: expect.stringMatching(/rows/) });
  });

  it("is judged against the site's mean where its own fit does worse, or finds nothing", async () => {
    const noise = sites({ truth: [sparseDirection(20, { 1: 1 })], sizes: [60, 400], link: (_, e) => e });
    const [forced] = await compare(noise, { method: 'sir', dimension: 1, slices: 2 });
    expect(forced.alone).toBeGreaterThan(forced.baseline);
    expect(forced.against).toBe('baseline');
    expect(forced.verdict).not.toBe('better');
    expect((await compare(noise))[0]).toMatchObject({ against: 'baseline', verdict: 'unclear' });
    expect((await compare(SITES, { method: 'sir' }))[2].against).toBe('alone');
  });

  it('finds no difference for a site that is the whole federation', async () => {
    const [{ together, alone, verdict }] = await compare(SITES[1]);
    expect([together, verdict]).toEqual([expect.closeTo(alone, 9), 'unclear']);
  });

  it('splits by a site column, and skips rows without a response', async () => {
    const parts = tables(SITES, (_, i, y, site) => ({ hospital: 'abc'[site], y: i < 3 ? null : y }));
    const whole = Table.fromColumns(
      Object.fromEntries(parts[0].columns.map((name) => [name, parts.flatMap((table) => table.cells(name))])),
    );
    const options = { response: 'y', method: 'sir' };
    const [split, apart] = [
      await compare(whole, { ...options, siteColumn: 'hospital' }),
      await compare(parts, { ...options, exclude: ['hospital'] }),
    ];
    expect(split.map(({ rows }) => rows)).toEqual([57, 107, 167]);
    expect(split).toEqual(apart.map((found, i) => ({ ...found, site: `hospital=${'abc'[i]}` })));
  });
});
