import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fit, parseModel } from 'fedslice';
import { describe, expect, it } from 'vitest';
import { fedslice, scratch } from '../support/cli.js';
import { pooled, sites } from '../support/data.js';
import { csvOf } from '../support/deployment.js';
import { expectClose } from '../support/expect.js';
import { DATA, federation, intercept } from '../support/federation.js';

const OPTIONS = { method: 'online-sparse-sir', slices: 4, batch: 80 };
const OLD = DATA.slice(0, 3);
const [NEW, NEWER] = [2, 3].map((seed) => sites({ sizes: [53, 71, 97], seed }));
const { path, write } = scratch();

function grow(net, ...parts) {
  return Promise.all(OLD.map((_, i) => net.rejoin(i, { data: pooled(parts.map((part) => part[i])) })));
}

function expectSame(deployed, simulated) {
  expect(deployed.rows).toBe(simulated.rows);
  expectClose(deployed.directions.flat(), simulated.directions.flat(), 1e-9);
  expectClose(deployed.state.sums.sums.flat(), simulated.state.sums.sums.flat(), 1e-9);
}

async function started(options) {
  const net = await federation({ policy: { growthRows: 20 }, ...options });
  return { net, first: await net.analyst.fit(OPTIONS) };
}

describe('a resumed job', () => {
  it('takes only the rows that each file has gained since that model', async () => {
    const { net, first } = await started();
    await grow(net, OLD, NEW);
    const sent = [];
    const spy = intercept((message, body, send) => {
      if (['hello', 'accept', 'upload'].includes(message.type)) sent.push(...Object.keys(message));
      send(message, body);
    });
    const second = await net.analyst.fit({ resume: first });
    spy.mockRestore();
    expect(sent).not.toContain('skipped');
    expect(second.state.parts.map(({ rows }) => rows)).toEqual([340, 221]);
    expectSame(second, await fit(NEW, { resume: await fit(OLD, OPTIONS) }));

    await grow(net, OLD, NEW, NEWER);
    expectSame(await net.analyst.fit({ resume: second }), await fit(NEWER, { resume: second }));
    const both = NEW.map((site, i) => pooled([site, NEWER[i]]));
    expectSame(await net.analyst.fit({ resume: first }), await fit(both, { resume: first }));
  });

  it('skips the same rows after a site restarts in the middle', async () => {
    const { net, first } = await started();
    await grow(net, OLD, NEW);
    let restart;
    intercept((message, body, send) => {
      if (message.type === 'upload' && message.round === 4 && !restart) restart = grow(net, OLD, NEW);
      else send(message, body);
    });
    expectSame(await net.analyst.fit({ resume: first }), await fit(NEW, { resume: first }));
    await restart;
  });

  it('is refused by a site with too few new rows, which does not say how many', async () => {
    const { net, first } = await started({ policy: { growthRows: 5, minRows: 20 } });
    await expect(net.analyst.fit({ resume: first })).rejects.toMatchObject({ rule: 'newRows' });
    await grow(net, OLD, NEW.with(1, { x: NEW[1].x.slice(0, 17), y: NEW[1].y.slice(0, 17) }));
    const error = await net.analyst.fit({ resume: first }).catch((reason) => reason);
    expect(error).toMatchObject({ rule: 'newRows', site: 'b' });
    expect(error.message.match(/\d+/g)).toEqual(['20']);
  });

  it('needs approval where a file was replaced, even if another job has had it', async () => {
    const { net, first } = await started();
    await grow(net, OLD, NEW);
    await net.rejoin(0, { data: NEW[0] });
    await expect(net.analyst.fit({ resume: first })).rejects.toMatchObject({
      rule: 'changedData',
      site: 'a',
    });
    const asked = [];
    await net.rejoin(0, { data: NEW[0], approve: (request) => asked.push(request) > 0 });
    await net.analyst.fit({ method: 'sir' });
    expectSame(await net.analyst.fit({ resume: first }), await fit(NEW, { resume: first }));
    expect(asked.map(({ rule }) => rule)).toEqual(['changedData', 'replacedRows']);
    expect(asked[1].reason).toMatch(/count twice/);
  });

  it('needs approval at a site that has no record of the model', async () => {
    const { net, first } = await started();
    await grow(net, OLD, NEW);
    const simulated = await fit(NEW, { resume: first });
    await expect(net.analyst.fit({ resume: simulated })).rejects.toMatchObject({ rule: 'unknownModel' });
    rmSync(join(net.state(2), `used-${first.state.jobs[2][1]}.json`));
    await expect(net.analyst.fit({ resume: first })).rejects.toMatchObject({
      rule: 'unknownModel',
      site: 'c',
    });
  });

  it('runs from the command line as the simulation does', async () => {
    const { net, first } = await started();
    await grow(net, OLD, NEW);
    const model = write('model.json', JSON.stringify(first));
    const files = NEW.map((site, i) => write(`new-${i}.csv`, csvOf(site)));
    const job = await fedslice(
      ...['submit', write('study.json', JSON.stringify(net.study)), '--server', net.server],
      ...['--key', write('analyst.key', JSON.stringify(net.identity), { mode: 0o600 })],
      ...['--resume', model, '--json'],
    );
    expect(job.status, job.stderr).toBe(0);
    expect((await fedslice('fit', ...files, '--resume', model, '--compare')).status).toBe(2);
    const local = await fedslice(
      'fit',
      ...files,
      '--resume',
      model,
      '--out',
      model,
      '--report',
      path('r.html'),
    );
    expect(local.status, local.stderr).toBe(0);
    expectSame(parseModel(job.stdout), parseModel(readFileSync(model, 'utf8')));
  });
});
