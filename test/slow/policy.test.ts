import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fit } from 'fedslice';
import { parseCsv, Site } from 'fedslice/client';
import { afterAll, describe, expect, it } from 'vitest';
import { csvOf, fedslice, until } from '../support/deployment.js';
import { DATA, federation } from '../support/federation.js';

const SIR = { method: 'sir' };
const refusedBy = (site, rule) => ({
  code: 'refused',
  site,
  rule,
  message: expect.stringContaining(`The site ${site} refused the job (rule ${rule}).`),
});
const rows = ({ x, y }, end) => ({ x: x.slice(0, end), y: y.slice(0, end) });
const withGaps = ({ x, y }, count) => ({ x: x.map((row, i) => (i < count ? row.with(0, null) : row)), y });
const lastJob = async (net) => (await net.analyst.status()).jobs[0].id;
const approve = (net, i, ...args) => fedslice('approve', '--state', net.state(i), ...args);

describe("a site's policy", async () => {
  const strict = { methods: ['sir', 'fedssir'], columns: ['x1', 'x2', 'x5', 'y'], minGroupRows: 8 };
  const open = { minSites: 1, fedsvd: true, siteAdmm: true };
  const site = (i) => (i === 1 ? { policy: strict, data: withGaps(DATA[1], 3) } : { policy: open });
  const net = await federation({ site, finish: afterAll });
  const allowed = { ...SIR, features: ['x1', 'x2', 'x5'], minGroupRows: 8 };

  it.each([
    ['methods', { method: 'save' }],
    ['columns', { features: ['x1', 'x3'] }],
    ['minSites', { sites: ['a', 'b'] }],
    ['minGroupRows', { minGroupRows: 5 }],
    ['fedsvd', { aggregation: 'fedsvd' }],
    ['missing', { missing: 'error' }],
    ['siteAdmm', { method: 'fedssir', solver: 'site-admm' }],
  ])('refuses under its rule %s', (rule, change) =>
    expect(net.analyst.fit({ ...allowed, ...change })).rejects.toMatchObject(refusedBy('b', rule)),
  );

  it('refuses for too few rows by its own minimum, and no job can probe for its size', async () => {
    const small = await federation({ site: (i) => (i === 0 ? { data: withGaps(DATA[0], 53) } : {}) });
    const error = await small.analyst.fit({ ...SIR, missing: 'drop' }).catch((thrown) => thrown);
    expect(error).toMatchObject(refusedBy('a', 'minRows'));
    expect(error.message).not.toContain('7');
    await expect(net.analyst.fit({ ...allowed, minSiteRows: 61 })).rejects.toThrow(
      'cannot raise minSiteRows',
    );
  });

  it('answers a job within it', async () => expect((await net.analyst.fit(allowed)).rows).toBe(340));

  it.each([
    [{ minSite: 2 }, /no rule "minSite". Did you mean "minSites"/],
    [{ minSites: 0 }, /minSites/],
    [{ methods: ['sirr'] }, /Did you mean "sir"/],
    [{ columns: ['x11'] }, /not in the study/],
    [{ format: 2, budget: 1 }, /newer fedslice/],
    [{ minRows: 61 }, /has 60 usable rows/],
  ])('cannot be %j', (policy, message) =>
    expect(() => Site.check(net.study, DATA[0], policy)).toThrow(message),
  );

  it('is checked with the data against the study, naming each column that does not fit', () => {
    const spoiled = parseCsv(
      csvOf(DATA[0])
        .replace('x3', 'x_3')
        .replace(/\n[^,]+/, '\nunknown'),
      'a.csv',
    );
    expect(() => Site.check(net.study, spoiled)).toThrow(
      /a.csv, line 2: "x1" holds numbers.*no column "x3" in a.csv. Did you mean "x_3"/,
    );
    expect(Site.check(net.study, spoiled, { columns: ['x2', 'y'] })).toEqual([
      expect.stringMatching(/in no job: x1, x_3, x4/),
    ]);
    const levels = { ...net.study, columns: [{ name: 'y', type: 'category', levels: ['no', 'yes'] }] };
    expect(() => Site.check(levels, parseCsv('y\nno\nmaybe'))).toThrow(
      /line 3: this level of "y" is not one of no, yes/,
    );
  });
});

describe('the guard against differences', () => {
  it('holds another cohort until each operator approves it', async () => {
    const net = await federation({ count: 4, site: (i) => (i > 0 ? { approve: () => true } : {}) });
    await net.analyst.fit({ ...SIR, sites: ['a', 'b', 'c'] });
    await expect(net.analyst.fit(SIR)).rejects.toMatchObject(refusedBy('a', 'changedCohort'));
    const job = await lastJob(net);
    expect((await approve(net, 0)).stdout).toMatch(
      new RegExp(`Job ${job}, from analyst[^]*a, b, c, d[^]*changedCohort`),
    );
    expect((await approve(net, 0, job)).status).toBe(0);
    expect(await net.analyst.fit(SIR)).toEqual(await fit(net.data, SIR));
    expect(readFileSync(`${net.state(0)}/audit.jsonl`, 'utf8')).toContain(
      'the operator allowed changedCohort',
    );
    await expect(net.analyst.fit({ ...SIR, sites: ['a', 'b', 'd'] })).rejects.toMatchObject(
      refusedBy('a', 'changedCohort'),
    );
  });

  it('lets only one of two different cohorts through when both come at once', async () => {
    const net = await federation({ count: 4 });
    const outcomes = await Promise.allSettled([
      net.analyst.fit(SIR),
      net.analyst.fit({ ...SIR, sites: ['a', 'b', 'c'] }),
    ]);
    expect(outcomes.map(({ reason }) => reason?.rule)).toContain('changedCohort');
  });

  it('holds changed data, but not the same data written differently, nor a whole batch of new rows', async () => {
    const net = await federation({
      policy: { growthRows: 20 },
      site: (i) => (i === 2 ? { data: rows(DATA[2], 100) } : {}),
    });
    await net.analyst.fit(SIR);
    const attempt = async (data) => {
      await net.rejoin(2, { data });
      return net.analyst.fit(SIR);
    };
    expect((await attempt(parseCsv(csvOf(rows(DATA[2], 100)).replaceAll(',', ' , ')))).rows).toBe(270);
    for (const data of [rows(DATA[2], 99), rows(DATA[2], 119), withGaps(DATA[2], 1)]) {
      await expect(attempt(data)).rejects.toMatchObject(refusedBy('c', 'changedData'));
    }
    expect((await attempt(rows(DATA[2], 120))).rows).toBe(290);
  });

  it('holds a job that leaves out a few rows which an earlier one used', async () => {
    const net = await federation({ site: (i) => ({ data: withGaps(DATA[i], [0, 6, 0][i]) }) });
    await net.analyst.fit(SIR);
    expect((await net.analyst.fit({ ...SIR, missing: 'drop' })).diagnostics.notices).toEqual([
      'Left out 6 rows with a gap.',
    ]);
    const few = await federation({ site: (i) => ({ data: withGaps(DATA[i], [0, 2, 0][i]) }) });
    await few.analyst.fit(SIR);
    await expect(few.analyst.fit({ ...SIR, missing: 'drop' })).rejects.toMatchObject(
      refusedBy('b', 'changedRows'),
    );
  });
});

describe('approval by a person', () => {
  it('makes a job wait, across a restart, until it is approved or denied', async () => {
    const net = await federation({ site: (i) => (i === 0 ? { policy: { approval: true } } : {}) });
    const waiting = () =>
      until(async () =>
        (await net.analyst.status()).jobs[0].waitingFor.some(
          ({ site, reason }) => site === 'a' && reason === 'approval',
        ),
      );
    const first = await net.analyst.submit(SIR);
    await waiting();
    await net.rejoin(0);
    await waiting();
    expect(readFileSync(`${net.state(1)}/audit.jsonl`, 'utf8')).not.toContain('answered');
    await approve(net, 0, first);
    expect(await net.analyst.result(first)).toEqual(await fit(net.data, SIR));

    const second = await net.analyst.submit(SIR);
    await waiting();
    await approve(net, 0, second, '--deny');
    await expect(net.analyst.result(second)).rejects.toMatchObject(refusedBy('a', 'approval'));

    const third = await net.analyst.submit(SIR);
    await waiting();
    await net.sites[0].close();
    await net.analyst.cancel(third);
    await net.rejoin(0);
    await until(() => !existsSync(`${net.state(0)}/request-${third}.json`));
    expect((await approve(net, 0)).stdout).toBe('No job needs a decision.\n');
  });
});

describe('the audit log', () => {
  it('says who asked for what and how much left, and shows any change', async () => {
    const net = await federation();
    const model = await net.analyst.fit(SIR);
    const file = `${net.state(0)}/audit.jsonl`;
    const text = await until(() => readFileSync(file, 'utf8').match(/^[^]*"ended".*\n$/)?.[0]);
    const audit = (...flags) => fedslice('audit', '--state', net.state(0), ...flags);
    const entries = JSON.parse((await audit('--json')).stdout);
    const answers = entries.filter(({ event }) => event === 'answered');
    expect(answers).toHaveLength(model.diagnostics.rounds);
    expect(3 * answers.reduce((total, { bytes }) => total + bytes, 0)).toBe(model.diagnostics.bytes);
    expect(answers.slice(-3)).toMatchObject(
      [['covariance', 'slice-sums'], ['response-kinds', 'score-moments'], ['link-sums']].map(
        (statistics) => ({ analyst: 'analyst', statistics }),
      ),
    );

    await net.sites[0].close();
    const lines = text.split(/(?<=\n)/);
    const verdicts = [];
    for (const changed of [
      lines.with(2, lines[2].replace('"bytes":', '"bytes":1')),
      lines.toSpliced(4, 1),
      lines.slice(0, -1),
    ]) {
      writeFileSync(file, changed.join(''));
      verdicts.push(await audit('--contains', entries.at(-1).hash));
    }
    expect(verdicts).toMatchObject(
      [/line 3 /, /line 5 /, /cut short/].map((cause) => ({
        status: 1,
        stderr: expect.stringMatching(cause),
      })),
    );
    writeFileSync(file, lines.toSpliced(4, 1).join(''));
    await expect(net.rejoin(0)).rejects.toThrow('altered at line 5');

    writeFileSync(file, text);
    appendFileSync(file, '{"format":1,"number":');
    await net.rejoin(0);
    await net.analyst.fit(SIR);
    expect((await audit()).stdout).toMatch(/entries verifies/);
  });
});
