import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit } from 'fedslice';
import { Site } from 'fedslice/client';
import { afterAll, describe, expect, it } from 'vitest';
import { rhoFor } from '../../dist/core/src/privacy/accountant.js';
import { ROOT, scratch } from '../support/cli.js';
import { csvOf, fedslice, until } from '../support/deployment.js';
import { DATA, federation, intercept } from '../support/federation.js';
import { expectClose } from '../support/expect.js';

const bounds = [-6, 6];
const JOB = { epsilon: 1, noise: 'sites', cuts: [0] };
const COST = rhoFor({ epsilon: 1, delta: 1e-6 });
/** Room for two such jobs, and not for three. */
const budget = { epsilon: 1.6 };
const refusedBy = (rule, site = expect.any(String)) => ({ code: 'refused', rule, site });
const statement = async (net, i) =>
  JSON.parse((await fedslice('budget', '--state', net.state(i), '--json')).stdout);
const charges = (net, i) =>
  readFileSync(join(net.state(i), 'ledger.jsonl'), 'utf8').match(/"rho"/g)?.length ?? 0;

/** Holds back the requests of one round until `release` is called. */
function holdRound(round) {
  const held = [];
  const spy = intercept((message, body, send) =>
    message.type === 'round' && message.round === round
      ? held.push(() => send(message))
      : send(message, body),
  );
  return {
    held,
    release() {
      spy.mockRestore();
      held.forEach((send) => send());
    },
  };
}

describe('private jobs over the network', async () => {
  const gappy = {
    x: DATA[0].x.map((row, i) => (i < 3 ? row.with(0, null) : row)),
    y: DATA[0].y.with(5, null),
  };
  const net = await federation({
    count: 4,
    bounds,
    site: (i) => (i === 0 ? { data: gappy } : {}),
    finish: afterAll,
  });

  it.each([
    ['dp-sir', 'coordinator', {}],
    ['dp-sparse-sir', 'coordinator', { sparsity: 3, solver: 'gradient' }],
    ['dp-sparse-sir', 'sites', { sparsity: 3 }],
    ['dp-pca', 'sites', { bounds: [-9, 9] }],
  ])('%s with noise at the %s agrees with its simulation at a huge epsilon', async (method, noise, more) => {
    const options = {
      method,
      noise,
      epsilon: 1e14,
      dimension: 1,
      ...(method.endsWith('sir') && { cuts: [-1, 0, 1] }),
      ...more,
    };
    const [model, simulated] = [
      await net.analyst.fit(options),
      await fit([gappy, ...net.data.slice(1)], { bounds, ...options }),
    ];
    expect([model.rows, model.privacy.honestSites]).toEqual([430, noise === 'sites' ? 3 : null]);
    expectClose(model.directions[0], simulated.directions[0], 2e-3);
  });

  it('the journal holds the noisy release and not the exact sum', async () => {
    const round = holdRound(3);
    const id = await net.analyst.submit({ epsilon: 1, cuts: [0] });
    await until(() => round.held.length === 4);
    const lines = readFileSync(join(net.journal, `sums-${id}.jsonl`), 'utf8')
      .trim()
      .split('\n');
    const [counts] = JSON.parse(Buffer.from(JSON.parse(lines[1]).total, 'base64').toString());
    round.release();
    const model = await net.analyst.result(id);
    const below = [gappy, ...net.data.slice(1)].flatMap(({ y }) => y).filter((y) => y <= 0).length;
    const [first, second] = counts.map((count) => count / 2 ** 16);
    expect([first === below, second === 430 - below]).toEqual([false, false]);
    expect(Math.abs(first - below)).toBeLessThan(7 * model.privacy.releases[0].scale);
    expect(readdirSync(net.journal).filter((name) => name.startsWith('sums'))).toEqual([]);
  });

  it('a site that restarts sends the same noise again, and is charged once', async () => {
    const before = charges(net, 1);
    const uploads = [];
    intercept((message, body, send) => {
      if (message.type !== 'upload' || message.round !== 3) return send(message, body);
      if (uploads.push(Buffer.from(body).toString('hex')) > 4) send(message, body);
    });
    const model = net.analyst.fit(JOB);
    await until(() => uploads.length === 4);
    await Promise.all(net.data.map((_, i) => net.rejoin(i)));
    await model;
    expect(uploads.slice(4).sort()).toEqual(uploads.slice(0, 4).sort());
    expect(charges(net, 1)).toBe(before + 1);
  });

  it('the guard holds another cohort only if the coordinator would see exact sums', async () => {
    await net.analyst.fit({ epsilon: 1 });
    const sites = ['a', 'b', 'c'];
    expect((await net.analyst.fit({ ...JOB, sites })).sites).toBe(3);
    await expect(net.analyst.fit({ epsilon: 1, sites })).rejects.toMatchObject(refusedBy('changedCohort'));
  });

  it("a job's bounds cannot change the study's types", () =>
    expect(net.analyst.submit({ ...JOB, bounds: { x1: ['a', 'b'] } })).rejects.toThrow(
      'in which "x1" is a number',
    ));
});

describe("a site's policy", async () => {
  const policy = { jobBudget: { epsilon: 1 }, honestSites: 1 };
  const wild = {
    x: DATA[1].x.map((row, i) => row.with(0, [1e300, Infinity, NaN][i] ?? row[0])),
    y: DATA[1].y,
  };
  const net = await federation({
    bounds,
    site: (i) => (i === 1 ? { policy, data: wild } : {}),
    finish: afterAll,
  });

  it.each([
    ['requirePrivacy', { method: 'sir' }, /--epsilon and --noise sites/],
    ['siteNoise', { epsilon: 1 }, /--noise sites/],
    ['jobBudget', { ...JOB, epsilon: 1.01 }, /epsilon can be at most 1\./],
    ['jobBudget', { ...JOB, epsilon: 0.9, delta: 0.1 }, /no more than epsilon 1 at delta 0.000001/],
  ])('refuses under its rule %s, and no site is charged', async (rule, options, message) => {
    await expect(net.analyst.fit(options)).rejects.toMatchObject({
      ...refusedBy(rule, 'b'),
      message: expect.stringMatching(message),
    });
    expect(readdirSync(net.state(0))).not.toContain('ledger.jsonl');
  });

  it('lowers the number of honest sites for all, and the model records it', async () => {
    const model = await net.analyst.fit(JOB);
    expect(model.privacy.honestSites).toBe(1);
    expect(model.diagnostics.notices).toContain(
      "A site's policy lowered the number of sites assumed honest from 2 to 1.",
    );
  });

  it.each([
    ['overspent', (params) => ({ ...params, scale: 4 })],
    ['fault', (params) => ({ ...params, honestSites: 2 })],
  ])('refuses a coordinator that asks for too little noise (%s)', async (rule, change) => {
    intercept((message, body, send) => {
      if (message.type !== 'round' || message.round !== 2) return send(message, body);
      const queries = JSON.parse(message.request).map((query) => ({
        ...query,
        params: change(query.params),
      }));
      send({ ...message, request: JSON.stringify(queries) });
    });
    await expect(net.analyst.fit(JOB)).rejects.toMatchObject(refusedBy(rule));
  });

  it('tells its operator alone what will be clipped', () =>
    expect(Site.check(net.study, wild, policy)).toEqual([
      "Private jobs will clip values outside the study's bounds: x1 (1).",
    ]));
});

describe('a ledger', () => {
  it('is charged across jobs and restarts, refuses when spent, and shows what is left', async () => {
    const net = await federation({ bounds, policy: { budget } });
    await net.analyst.fit(JOB);
    await net.rejoin(0);
    await net.analyst.fit({ epsilon: 1 });
    await expect(net.analyst.fit(JOB)).rejects.toMatchObject(refusedBy('budget'));
    const { spent, left, charges: listed } = await statement(net, 0);
    expect(listed.map(({ noise, analyst }) => [noise, analyst])).toEqual([
      ['sites', 'analyst'],
      ['coordinator', 'analyst'],
    ]);
    expectClose([spent.rho, left.rho], [2 * COST, rhoFor({ ...budget, delta: 1e-6 }) - 2 * COST], 1e-12);
    expect((await fedslice('budget', '--state', net.state(0))).stdout).toContain(
      `epsilon ${left.epsilon} at delta`,
    );
    await expect(net.analyst.fit({ ...JOB, epsilon: 1.01 * left.epsilon })).rejects.toThrow(
      `at most ${left.epsilon}.`,
    );
    await net.analyst.fit({ ...JOB, epsilon: left.epsilon });
  });

  it('cannot be overspent by jobs at once, and one that is cancelled unanswered costs nothing', async () => {
    const net = await federation({ bounds, policy: { budget }, coordinator: { concurrentJobs: 4 } });
    const round = holdRound(1);
    const ids = [await net.analyst.submit(JOB), await net.analyst.submit(JOB)];
    await until(() => round.held.length === 6);
    await expect(net.analyst.fit(JOB)).rejects.toThrow('beside the jobs that are under way');
    await net.analyst.cancel(ids[1]);
    round.release();
    await net.analyst.result(ids[0]);
    const outcomes = await Promise.allSettled([1, 2, 3].map(() => net.analyst.fit(JOB)));
    const done = outcomes.filter(({ status }) => status === 'fulfilled').length;
    expect(done).toBeLessThanOrEqual(1);
    expect([0, 1, 2].map((i) => charges(net, i))).toEqual(Array(3).fill(1 + done));
  });

  it('of format 1 opens, a torn last line is no charge, and a damaged line stops the site', async () => {
    const net = await federation({ bounds, policy: { budget } });
    const file = join(net.state(0), 'ledger.jsonl');
    await net.sites[0].close();
    cpSync(join(ROOT, 'test/fixtures/ledger-format-1.jsonl'), file);
    const text = readFileSync(file, 'utf8');
    writeFileSync(file, text.replace('"rho":', '"rho":-'));
    await expect(net.rejoin(0)).rejects.toThrow('ledger.jsonl, line 2');
    writeFileSync(file, `${text}{"format":1,"ti`);
    await net.rejoin(0);
    await net.analyst.fit(JOB);
    await expect(net.analyst.fit(JOB)).rejects.toMatchObject(refusedBy('budget', 'a'));
  });
});

describe.concurrent('the commands', () => {
  const { path, write } = scratch();
  const files = DATA.map((site, i) => write(`${i}.csv`, csvOf(site)));
  const run = (...flags) => fedslice('fit', ...files, '--response', 'y', ...flags);

  it('--epsilon picks dp-sir, and the summary states the guarantee', async () => {
    const { stdout } = await run(
      '--epsilon',
      '0.1',
      '--delta',
      '1e-7',
      '--bounds',
      '-6:6',
      '--noise',
      'sites',
      '--out',
      path('m.json'),
    );
    expect(stdout).toMatch(
      /^dp-sir of y[^]*epsilon 0.1, delta 1e-7[^]*at least\s+3\s+of\s+them[^]*mostly noise/,
    );
    expect(JSON.parse(readFileSync(path('m.json'), 'utf8')).options.bounds).toEqual(bounds);
  });

  it('bounds come from a file, for a fit or a study', async () => {
    const file = write('bounds.json', JSON.stringify({ '*': bounds, x1: { min: 0, max: 9, fill: 1 } }));
    expect((await run('--epsilon', '1', '--bounds', file)).status).toBe(0);
    const key = 'ab'.repeat(32);
    await fedslice(
      'study',
      'create',
      path('s.json'),
      '--columns-from',
      files[0],
      '--response',
      'y',
      '--site',
      `a=${key}`,
      '--analyst',
      `b=${key}`,
      '--bounds',
      file,
    );
    const { columns } = JSON.parse(readFileSync(path('s.json'), 'utf8'));
    expect([0, 1, 6].map((j) => columns[j].bounds)).toEqual([
      { min: 0, max: 9, fill: 1 },
      { min: -6, max: 6, fill: 0 },
      undefined,
    ]);
  });

  it.each([
    [['--epsilon', '1'], /needs bounds that were declared/],
    [['--epsilon', '1', '--bounds', '0-1'], /needs LO:HI/],
    [['--epsilon', 'one', '--bounds', '0:1'], /Expected a number/],
    [['--bounds', '0:1'], /needs epsilon/],
  ])('%j is refused', async (flags, message) =>
    expect(await run(...flags)).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(message),
    }),
  );

  it('forecast needs no data', async () => {
    const { stdout } = await fedslice(
      ...'forecast --rows 60 --columns 20 --epsilon 0.1 --method dp-sparse-sir --set sparsity=3'.split(' '),
    );
    expect(stdout).toMatch(/expected error +1\.\d{3}[^]*would be mostly noise/);
  });
});
