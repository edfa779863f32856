import { cpSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { parseIdentity, parseStudy } from 'fedslice';
import { parseCsv, Site } from 'fedslice/client';
import { Coordinator } from 'fedslice/server';
import { describe, expect, it, onTestFinished } from 'vitest';
import { fedslice, ROOT, scratch } from '../support/cli.js';
import { csvOf, deploy } from '../support/deployment.js';
import { DATA, federation } from '../support/federation.js';

const bounds = [-6, 6];
const JOB = { epsilon: 1, noise: 'sites', cuts: [0] };
const SIR = { method: 'sir' };
/** Room for one such job. */
const policy = { budget: { epsilon: 1.2 }, requirePrivacy: false };
const { path } = scratch();
const codeIn = (text) => /--start-afresh (\w+)/.exec(text)[1];

describe('a site with damaged records', () => {
  it('keeps its spending and its guard after each log is cut, emptied or deleted', async () => {
    const net = await federation({ bounds, policy });
    await net.analyst.fit(SIR);
    await net.analyst.fit(JOB);
    const files = ['ledger', 'history', 'audit'].map((name) => join(net.state(0), `${name}.jsonl`));
    const spent = async () =>
      JSON.parse((await fedslice('budget', '--state', net.state(0), '--json')).stdout);
    const before = await spent();
    for (const damage of [(file) => truncateSync(file, statSync(file).size - 1), truncateSync, rmSync]) {
      await net.sites[0].close();
      for (const file of files) damage(file);
      expect(await spent()).toEqual({
        ...before,
        warnings: Array(3).fill(expect.stringMatching('cut short')),
      });
      await net.rejoin(0, { policy: { ...policy, minSites: 1 } });
      await expect(net.analyst.fit({ ...JOB, sites: ['a'] })).rejects.toMatchObject({ rule: 'budget' });
      await expect(net.analyst.fit({ ...SIR, sites: ['a'] })).rejects.toMatchObject({
        rule: 'changedCohort',
      });
    }
    expect(await fedslice('audit', '--state', net.state(0))).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/rebuilt +audit.jsonl, ledger.jsonl, history.jsonl/),
    });
  });

  it('stops with status 2, shows no figure, and starts afresh once for a code', async () => {
    const deployment = await deploy(DATA.slice(0, 3).map(csvOf), { bounds, policy });
    onTestFinished(deployment.close);
    const { analyst } = deployment;
    const state = deployment.path('site-0');
    const restart = async (damage, flags) => {
      await deployment.sites[0].stop();
      damage();
      deployment.startSite(0, flags);
      return deployment.sites[0];
    };
    const loseLedger = () => ['ledger', 'mirror'].forEach((name) => rmSync(join(state, `${name}.jsonl`)));
    await analyst.fit(JOB);

    const stopped = await restart(loseLedger);
    expect(await stopped.exited).toBe(2);
    expect(await fedslice('budget', '--state', state)).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching('cannot be shown. ledger.jsonl is not as the audit log says'),
    });
    expect((await fedslice('audit', '--state', state)).stderr).toMatch('ledger.jsonl is not as');

    const flags = ['--start-afresh', codeIn(stopped.stderr)];
    await restart(() => {}, flags);
    const { site, rule, message } = await analyst.fit(SIR).catch((error) => error);
    expect([site, rule]).toEqual(['site-0', 'lostHistory']);
    await fedslice('approve', /approve (\w+)/.exec(message)[1], '--state', state);
    await analyst.fit(SIR);
    expect((await fedslice('budget', '--state', state)).stderr).toMatch('started afresh');
    expect((await fedslice('audit', '--state', state)).stdout).toMatch(/afresh +ledger.jsonl is not/);

    // The flag stays, as in a service file.
    await restart(() => {}, flags);
    await analyst.fit(SIR);
    expect(await (await restart(loseLedger, flags)).exited).toBe(2);
    const emptied = await restart(() => rmSync(state, { recursive: true }), flags);
    expect([await emptied.exited, emptied.stderr]).toEqual([2, expect.stringMatching('has answered 3 jobs')]);
  });
});

describe('a key that has answered', () => {
  it('answers nothing from an empty or an old folder, until the latest is back', async () => {
    const net = await federation({ bounds, policy });
    const keep = async (name) => {
      await net.sites[0].close();
      cpSync(net.state(0), path(name), { recursive: true });
      await net.rejoin(0);
    };
    await net.analyst.fit(SIR);
    await keep('old');
    await net.analyst.fit(JOB);
    await net.sites[0].close();
    const waiting = await net.analyst.submit(SIR);
    for (const [name, jobs] of Object.entries({ empty: '2 jobs', old: '1 job' })) {
      await expect(net.rejoin(0, { stateFolder: path(name) })).rejects.toMatchObject({
        name: 'InputError',
        message: expect.stringMatching(`has answered ${jobs} of which there is no record`),
      });
      expect((await fedslice('audit', '--state', path(name))).stdout).not.toContain(waiting);
    }
    // The folder remembers, and its figures would be too small.
    await expect(Site.join({ ...net.options(0), stateFolder: path('old') })).rejects.toThrow(
      'has answered 1 job',
    );
    expect(await fedslice('budget', '--state', path('old'))).toMatchObject({ status: 2, stdout: '' });
    rmSync(path('empty/missed.json'));
    expect((await fedslice('budget', '--state', path('empty'))).stderr).toMatch(
      'spent elsewhere is not counted',
    );
    cpSync(net.state(0), path('old'), { recursive: true });
    await net.rejoin(0, { stateFolder: path('old') });
    expect((await net.analyst.result(waiting)).sites).toBe(3);
  });

  it('starts afresh with the code of that loss, and of no later one', async () => {
    const net = await federation({ bounds, site: (i) => (i === 0 ? { policy } : {}) });
    const emptied = async (options) => {
      await net.sites[0].close();
      rmSync(net.state(0), { recursive: true });
      return net.rejoin(0, options).catch((error) => error);
    };
    await net.analyst.fit(JOB);
    const startAfresh = codeIn((await emptied()).message);
    await net.rejoin(0, { startAfresh });
    await net.rejoin(0);
    await net.analyst.fit(JOB);
    await expect(net.analyst.fit(SIR)).rejects.toMatchObject({ site: 'a', rule: 'lostHistory' });
    for (const options of [{}, { startAfresh }]) {
      await net.rejoin(0, options);
      await expect(net.analyst.fit(JOB)).rejects.toMatchObject({ site: 'a', rule: 'budget' });
    }
    expect((await emptied({ startAfresh })).message).toMatch('has answered 2 jobs');
  });

  it("is known from an earlier release's journal, also once the study has changed", async () => {
    cpSync(join(ROOT, 'test/fixtures/deployment-format-1'), path('1'), { recursive: true });
    const text = (name) => readFileSync(path(`1/${name}`), 'utf8');
    const first = parseStudy(text('study.json'));
    const second = { ...first, analysts: [...first.analysts, { name: 'new', key: 'ab'.repeat(32) }] };
    for (const [i, study] of [first, second].entries()) {
      const coordinator = await Coordinator.open({
        study,
        stateFolder: path('1/coordinator'),
        abandonJobs: true,
      });
      onTestFinished(() => coordinator.close());
      const site = await Site.join({
        study,
        server: await coordinator.listen({ port: 0 }),
        identity: parseIdentity(text('north.key')),
        data: parseCsv(text('north.csv')),
        stateFolder: path(`1/empty-${i}`),
      });
      await expect(site.closed).rejects.toThrow('has answered 3 jobs');
      await coordinator.close();
    }
  });
});
