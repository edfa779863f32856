import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit, parseIdentity, parseModel, parseStudy, scoreTrial } from 'fedslice';
import { Analyst, parseCsv, Site } from 'fedslice/client';
import { Coordinator } from 'fedslice/server';
import { afterAll, describe, expect, it } from 'vitest';
import { fedslice, ROOT, scratch } from '../support/cli.js';
import { modelGap } from '../support/deployment.js';

const NAMES = ['north', 'south', 'west'];
const JOBS = {
  resumable: '3266f3a2b3f2be8e',
  private: '95a3a92ac124fef8',
  trial: 'c0e5d5e28d857c65',
  held: '11510cd65698199e',
  open: 'c43cf8c42d7724da',
};
const LAST_HASH = '81b26731de57fd1346bb5587343092dc037b5b6a4fe3a915b211f0e8a53fb503';

describe('a deployment that was stored in format 1, in the middle of a job', async () => {
  const { folder, path } = scratch();
  cpSync(join(ROOT, 'test/fixtures/deployment-format-1'), folder, { recursive: true });
  const text = (name) => readFileSync(path(name), 'utf8');
  const study = parseStudy(text('study.json'));
  const tables = NAMES.map((name) => parseCsv(text(`${name}.csv`)));
  const coordinator = await Coordinator.open({ study, stateFolder: path('coordinator') });
  const server = await coordinator.listen({ port: 0 });
  const joinWith = (data) =>
    Promise.all(
      NAMES.map((name, i) =>
        Site.join({
          ...{ study, server, data: data[i], stateFolder: path(name) },
          identity: parseIdentity(text(`${name}.key`)),
          policy: JSON.parse(text('policy.json')),
        }),
      ),
    );
  let sites = await joinWith(tables);
  const analyst = new Analyst({ study, server, identity: parseIdentity(text('analyst.key')) });
  const atNorth = (...command) => fedslice(...command, '--state', path('north'));
  afterAll(() => Promise.all([analyst, coordinator, ...sites].map((party) => party.close())));

  it('finishes that job, and keeps the earlier ones', async () => {
    const simulated = await fit(tables, { method: 'sir', response: 'y', slices: 4 });
    expect(modelGap(await analyst.result(JOBS.open), simulated)).toBeLessThan(1e-9);
    for (const job of [JOBS.resumable, JOBS.private, JOBS.trial])
      expect(await analyst.result(job)).toEqual(parseModel(text(`north/model-${job}.json`)));
    await expect(analyst.result(JOBS.held)).rejects.toMatchObject({ rule: 'changedCohort' });
    expect((await scoreTrial(await analyst.result(JOBS.trial), tables[0])).rows).toBe(20);
  });

  it('remembers what was spent, answered and asked', async () => {
    await expect(analyst.fit({ epsilon: 2.5, noise: 'sites' })).rejects.toMatchObject({ rule: 'budget' });
    const others = { method: 'sir', sites: ['south', 'west'] };
    await expect(analyst.fit(others)).rejects.toMatchObject({ rule: 'changedCohort' });
    expect((await atNorth('approve')).stdout).toContain(JOBS.held);
    expect(await atNorth('audit', '--contains', LAST_HASH)).toMatchObject({ status: 0 });
  });

  it('resumes a stored model with only the rows that are new', async () => {
    await Promise.all(sites.map((site) => site.close()));
    const more = (name) =>
      text(`${name}.csv`)
        .split('\n')
        .slice(1, 41)
        .map((line) => `${line}1\n`)
        .join('');
    sites = await joinWith(NAMES.map((name) => parseCsv(text(`${name}.csv`) + more(name))));
    expect((await analyst.fit({ resume: await analyst.result(JOBS.resumable) })).rows).toBe(360);
  });
});
