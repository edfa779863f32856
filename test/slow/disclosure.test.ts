import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit } from 'fedslice';
import { parseCsv } from 'fedslice/client';
import { describe, expect, it } from 'vitest';
import { METHODS } from '../../packages/core/src/methods/registry.js';
import { sparseDirection } from '../../packages/core/src/fit/synthetic.js';
import { fedslice, ROOT } from '../support/cli.js';
import { mapRows, sites } from '../support/data.js';
import { csvOf, modelGap, until } from '../support/deployment.js';
import { DATA, federation, intercept } from '../support/federation.js';

const tablesIn = (folder, names) =>
  names.map((name) => parseCsv(readFileSync(join(folder, `${name}.csv`), 'utf8')));
const example = () => tablesIn(join(ROOT, 'examples/data'), ['north', 'south', 'west']);
const HEART = join(ROOT, '../shared/data/heart');

const over = (tables, response, more) =>
  federation({
    count: tables.length,
    columnsFrom: tables[0],
    response,
    site: (i) => ({ data: tables[i], ...more?.site }),
    policy: more?.policy,
  });
const asTables = (data) => data.map((site) => parseCsv(csvOf(site)));
const refused = (job, rule) => expect(job).rejects.toMatchObject({ code: 'refused', rule });
const done = async (job) => expect((await job).diagnostics.rounds).toBeGreaterThan(0);

async function pendingAt(net, site) {
  const listed = async () =>
    /^Job (\w+)/m.exec((await fedslice('approve', '--state', net.state(site))).stdout)?.[1];
  return until(listed);
}

async function approveAll(net) {
  for (const site of net.sites.keys())
    await fedslice('approve', await pendingAt(net, site), '--state', net.state(site));
}

function sentStatistics(net, site) {
  const lines = readFileSync(join(net.state(site), 'audit.jsonl'), 'utf8')
    .trim()
    .split('\n');
  return lines.flatMap((line) => JSON.parse(line).statistics ?? []);
}

describe('the defaults', () => {
  /** These need instruments, or binary or count columns throughout. */
  const UNFIT = [
    'two-stage-lasso-sir',
    'logistic-pca',
    'convex-logistic-pca',
    'sparse-logistic-pca',
    'sparse-gpca',
  ];
  const names = METHODS.flatMap((method) =>
    method.private || UNFIT.includes(method.name) ? [] : [method.name],
  );

  async function expectAllUnasked(net, optionsOf) {
    for (const method of names) await done(net.analyst.fit({ method, ...optionsOf(method) }));
    const history = () => readFileSync(join(net.state(0), 'history.jsonl'), 'utf8');
    const first = history();
    await net.rejoin(0);
    for (const method of ['fedssir', 'pdwd', 'kernel-sir', 'fourier-discrepancy', 'css'])
      await done(net.analyst.fit({ method }));
    expect(history()).toBe(first);
  }

  it(
    'of every method run unasked on the example, and count for nothing when repeated',
    async () =>
      expectAllUnasked(
        await over(example(), 'pressure'),
        (method) => method === 'rr-markov' && { response: 'ward' },
      ),
    300_000,
  );

  it('of every method run unasked on the heart files', async ({ skip }) => {
    skip(!existsSync(HEART), 'The heart files are absent.');
    const tables = tablesIn(HEART, ['cleveland', 'hungarian', 'switzerland', 'va']);
    await expectAllUnasked(await over(tables, 'num'), () => ({}));
  }, 300_000);

  it('of the default method run unasked on each pair of columns, and then on all', async () => {
    const net = await over(example(), 'pressure');
    const columns = ['age', 'bmi', 'height', 'glucose', 'pulse', 'smoker'];
    for (const [j, first] of columns.entries())
      for (const second of columns.slice(j + 1)) await done(net.analyst.fit({ features: [first, second] }));
    await done(net.analyst.fit());
  });

  it('of the default method run unasked on a wide table, with other columns each time', async () => {
    const net = await over(
      asTables(sites({ sizes: [20, 20, 22], truth: [sparseDirection(400, { 1: 1, 4: -0.7 })] })),
      'y',
    );
    for (const exclude of [[], [], ['x9'], ['x10'], ['x11'], ['x12']])
      await done(net.analyst.fit({ exclude }));
  });
});

describe('sums that could determine the rows', () => {
  const narrow = mapRows(DATA.slice(0, 3), (row) => [row[1], row[4]]);
  const rareClass = narrow.map((site, s) => ({
    ...site,
    y: site.y.map((y, i) => (s === 0 && i < 5 ? 'rare' : y > 0 ? 'high' : 'low')),
  }));
  const states = sites({
    sizes: [25, 25, 30],
    link: ([u], e) => Math.max(0, Math.min(4, Math.round(2 + u + e))),
  });

  it.each([
    ['frequencies=8000', example, 'pressure', { method: 'fourier', frequencies: 8000 }, 'fourier-sums'],
    [
      'frequencies=80',
      () => asTables(narrow),
      'y',
      { method: 'kernel-sir', frequencies: 80 },
      'feature-products',
    ],
    [
      'frequencies=10',
      () => asTables(rareClass),
      'y',
      { method: 'kernel-sca', frequencies: 10 },
      'feature-sums',
    ],
    [
      'frequencies=12',
      () => asTables(rareClass),
      'y',
      { method: 'plssvm', kernel: 'gaussian', frequencies: 12 },
      'slice-sums',
    ],
    [
      'frequencies=60',
      () => asTables(rareClass),
      'y',
      { method: 'fourier', estimator: 'euler', frequencies: 60 },
      'fourier-sums',
    ],
  ])('never leave a site: %s, case %#', async (named, tables, response, options, statistic) => {
    const net = await over(tables(), response);
    const job = net.analyst.fit(options);
    await refused(job, 'sumsPerValue');
    await expect(job).rejects.toThrow(named);
    for (const site of net.sites.keys()) {
      await pendingAt(net, site);
      expect(sentStatistics(net, site)).toContain('column-sums');
      expect(sentStatistics(net, site)).not.toContain(statistic);
    }
  });

  it.each([
    [{ method: 'pals', expectiles: 99 }, example, 'pressure'],
    [{ method: 'pdwd', kernel: 'gaussian', frequencies: 30 }, () => asTables(narrow), 'y'],
    [{ method: 'rr-markov' }, () => asTables(states), 'y'],
  ])('stop an iteration part of the way: %j', async (options, tables, response) => {
    const net = await over(tables(), response);
    await refused(net.analyst.fit(options), 'sumsPerValue');
    await done(net.analyst.fit());
  });

  // Each frequency has two sums, and the example has 290 rows of 10 values: 2.07 for each.
  const HALF = { method: 'fourier', frequencies: 3000, dimension: 1 };

  it('add up over jobs and restarts, and go through once the operators approve', async () => {
    const tables = example();
    const net = await over(tables, 'pressure');
    await done(net.analyst.fit(HALF));
    for (const site of net.sites.keys()) await net.rejoin(site);
    await done(net.analyst.fit(HALF));
    await refused(net.analyst.fit({ ...HALF, seed: 2 }), 'sumsPerValue');
    await approveAll(net);
    const simulated = await fit(tables, { ...HALF, seed: 2, response: 'pressure', exclude: ['patient'] });
    expect(modelGap(await net.analyst.fit({ ...HALF, seed: 2 }), simulated)).toBeLessThan(1e-9);
    await refused(net.analyst.fit({ ...HALF, seed: 3 }), 'sumsPerValue');
    await done(net.analyst.fit({ method: 'sir' }));
  });

  it('are not let through by two jobs at once', async () => {
    const net = await over(example(), 'pressure');
    const outcomes = await Promise.allSettled([1, 2].map((seed) => net.analyst.fit({ ...HALF, seed })));
    expect(outcomes.map(({ reason }) => reason?.rule)).toContain('sumsPerValue');
    for (const site of net.sites.keys())
      expect(sentStatistics(net, site).filter((name) => name === 'fourier-sums').length).toBeLessThan(2);
  });

  it("go by the policy's limit", async () => {
    await refused(
      (await over(example(), 'pressure', { policy: { sumsPerValue: 2 } })).analyst.fit(HALF),
      'sumsPerValue',
    );
    await done((await over(example(), 'pressure', { policy: { sumsPerValue: 2.2 } })).analyst.fit(HALF));
  });

  it('wait in mid-job for an operator who is there', async () => {
    const asked = [];
    const approve = ({ rule, options }) => asked.push(rule) > 0 && options.frequencies < 9000;
    const net = await over(example(), 'pressure', { site: { approve } });
    await done(net.analyst.fit({ ...HALF, frequencies: 8000 }));
    expect(asked).toEqual(Array(3).fill('sumsPerValue'));
    await refused(net.analyst.fit({ ...HALF, frequencies: 9000 }), 'approval');
  });
});

describe('the guard against differences', () => {
  const sorted = DATA.slice(0, 3)
    .flatMap(({ y }) => y)
    .sort((a, b) => a - b);
  const after = (rank) => (sorted[rank - 1] + sorted[rank]) / 2;
  const cutAt = (net, ranks, more) => net.analyst.fit({ method: 'sir', cuts: ranks.map(after), ...more });

  it('holds cuts that lie a few rows from earlier ones, whatever the method', async () => {
    const net = await federation();
    await done(cutAt(net, [100, 200]));
    await net.rejoin(1);
    await refused(cutAt(net, [101, 200]), 'changedSlices');
    await refused(cutAt(net, [196], { method: 'save' }), 'changedSlices');
    await refused(cutAt(net, [50, 204], { method: 'pdwd' }), 'changedSlices');
    await refused(cutAt(net, [100, 203], { method: 'fedssir', pooling: 'pooled' }), 'changedSlices');
    for (const site of net.sites.keys())
      expect(sentStatistics(net, site).filter((name) => name === 'slice-sums')).toHaveLength(1);
    await done(cutAt(net, [105, 195]));
    await done(cutAt(net, [100, 200], { method: 'save' }));
  });

  it("holds a number of slices that moves the method's cuts a little, until it is approved", async () => {
    const net = await federation();
    await done(net.analyst.fit({ method: 'sir' }));
    // Of 340 rows, the first tenth has 34 and the first eleventh 31.
    await refused(net.analyst.fit({ method: 'sir', slices: 11 }), 'changedSlices');
    await approveAll(net);
    await done(net.analyst.fit({ method: 'sir', slices: 11 }));
    await done(net.analyst.fit({ method: 'sir' }));
  });

  it("holds mddm's landmarks when they move a little", async () => {
    const net = await federation();
    await done(net.analyst.fit({ method: 'mddm', landmarks: 60 }));
    await refused(net.analyst.fit({ method: 'mddm', landmarks: 61 }), 'changedSlices');
  });

  it('holds dropped rows of which a class has few', async () => {
    const classed = DATA.slice(0, 3).map(({ x, y }, s) => ({
      x: x.map((row, i) => (s === 0 && i < 8 ? row.with(0, null) : row)),
      y: y.map((value, i) => ((s === 0 && i < 8 ? i === 0 : value > 0) ? 'high' : 'low')),
    }));
    const net = await over(asTables(classed), 'y');
    await done(net.analyst.fit({ method: 'sir' }));
    await refused(net.analyst.fit({ method: 'sir', missing: 'drop' }), 'changedSlices');
  });

  it("goes by the site's own rows if the coordinator tells it no counts", async () => {
    intercept((message, body, send) =>
      send(message.type === 'round' ? { ...message, counts: undefined } : message, body),
    );
    const net = await federation();
    await done(cutAt(net, [100, 200]));
    await refused(cutAt(net, [101, 200]), 'changedSlices');
  });

  it('holds a smallest group that silences a site, even in a first job', async () => {
    const net = await federation();
    // The site a has 60 rows, which do not make two groups of 31.
    const job = net.analyst.fit({ minGroupRows: 31 });
    await expect(job).rejects.toMatchObject({ rule: 'silenced', site: 'a' });
    expect(sentStatistics(net, 0)).toContain('slice-census');
    expect(sentStatistics(net, 0).join()).not.toMatch(/slice-kernel|link-/);
    await done(net.analyst.fit({ minGroupRows: 20 }));
    await refused(
      net.analyst.fit({ method: 'pals', tune: 'dcor', expectiles: 1, minGroupRows: 61 }),
      'silenced',
    );
    await fedslice('approve', await pendingAt(net, 0), '--state', net.state(0));
    await done(net.analyst.fit({ minGroupRows: 31 }));
  });

  it("lets a site be silent under its own policy's smallest group", async () => {
    const net = await federation({ policy: { minGroupRows: 31 } });
    await done(net.analyst.fit({ minGroupRows: 31 }));
  });
});
