import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit, scoreTrial } from 'fedslice';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ABILITIES } from '../../dist/core/src/network/messages.js';
import { fedslice } from '../support/cli.js';
import { csvOf, deploy, modelGap, until } from '../support/deployment.js';
import { DATA, federation, intercept } from '../support/federation.js';

const saved = (net, site, job) => join(net.state(site), `model-${job}.json`);

describe('a model', () => {
  it('goes to the sites of its cohort, and to no other', async () => {
    const got = [];
    const net = await federation({
      count: 4,
      site: (i) => ({ onModel: (model, job) => got.push([i, job, model]) }),
    });
    const job = await net.analyst.submit({ method: 'sir', sites: ['a', 'b', 'c'] });
    const model = await net.analyst.result(job);
    await until(() => got.length === 3);
    expect(got.sort()).toEqual([0, 1, 2].map((i) => [i, job, model]));
    expect(JSON.parse(readFileSync(saved(net, 0, job), 'utf8'))).toEqual(model);

    const ends = [];
    intercept((message, body, send) => {
      if (message.type === 'end') ends.push(message);
      send(message.type === 'hello' ? { ...message, open: [job] } : message, body);
    });
    await net.rejoin(3);
    await until(() => ends.length > 0);
    expect(ends).toEqual([{ type: 'end', job, state: 'done' }]);
  });

  it('reaches a site that missed the end, and is kept from one that does not know of models', async () => {
    const net = await federation();
    const ends = [];
    const spy = intercept((message, body, send) =>
      message.type === 'end' ? ends.push(message) : send(message, body),
    );
    ABILITIES.models = false;
    onTestFinished(() => void (ABILITIES.models = true));
    await net.rejoin(0);
    const job = await net.analyst.submit({ method: 'sir' });
    await net.analyst.result(job);
    expect(ends.map(({ model }) => model !== undefined)).toEqual([false, true, true]);
    spy.mockRestore();
    ABILITIES.models = true;
    expect(existsSync(saved(net, 1, job))).toBe(false);
    await net.rejoin(1);
    await until(() => existsSync(saved(net, 1, job)));
  });
});

describe("a model's link", () => {
  it('is left out, with a notice, while a site lacks its sums', async () => {
    const net = await federation();
    ABILITIES.links = false;
    onTestFinished(() => void (ABILITIES.links = true));
    await net.rejoin(0);
    const { link, diagnostics } = await net.analyst.fit();
    expect(link).toBeUndefined();
    expect(diagnostics.notices.join()).toMatch(/no link, .* an earlier fedslice runs at \w+\. /);
    expect(diagnostics.statistics.join()).not.toMatch(/score-moments|link-sums|index-terms|left-out/);
    ABILITIES.links = true;
    await net.rejoin(0);
    expect((await net.analyst.fit()).link.curves).toHaveLength(1);
  });
});

describe('a trial', () => {
  it("equals the simulation's, with gaps in the response", async () => {
    const data = DATA.slice(0, 3).map(({ x, y }) => ({
      x,
      y: y.map((value, i) => (i % 9 === 2 ? null : value)),
    }));
    const net = await federation({ policy: { trials: true }, site: (i) => ({ data: data[i] }) });
    await net.analyst.fit();
    const [trial, expected] = [await net.analyst.fit({ holdOut: 2 }), await fit(data, { holdOut: 2 })];
    expect(modelGap(trial, expected)).toBeLessThan(1e-9);
    const [counted, simulated] = [trial, expected].map(
      ({ diagnostics }) => /Left out \d+ rows/.exec(diagnostics.notices.join())[0],
    );
    expect(counted).toBe(simulated);
  });

  it('needs approval once for each quarter, unless the sites add noise', async () => {
    const asked = [];
    const net = await federation({
      bounds: [-9, 9],
      site: (i) => (i === 0 ? { approve: ({ rule }) => asked.push(rule) > 0 } : { policy: { trials: true } }),
    });
    await net.analyst.fit({ epsilon: 5, noise: 'sites', holdOut: 1 });
    expect(asked).toEqual([]);
    for (const holdOut of [1, undefined, 1, 2]) await net.analyst.fit({ method: 'sir', holdOut });
    expect(asked).toEqual(['trials', 'trials']);
    await net.rejoin(1, { policy: {} });
    await expect(net.analyst.fit({ holdOut: 3 })).rejects.toMatchObject({ site: 'b', rule: 'trials' });
  });

  it('is refused by a site whose quarter is too small a group, and the full fit still runs', async () => {
    const small = { x: DATA[0].x.slice(0, 16), y: DATA[0].y.slice(0, 16) };
    const net = await federation({ policy: { trials: true }, site: (i) => (i === 0 ? { data: small } : {}) });
    await expect(net.analyst.fit({ holdOut: 1 })).rejects.toMatchObject({
      code: 'refused',
      site: 'a',
      rule: 'minGroupRows',
    });
    expect((await net.analyst.fit()).rows).toBe(296);
  });

  it('follows submit --compare, and only the site can work out its figure', async () => {
    const net = await deploy(DATA.slice(0, 3).map(csvOf), { policy: { trials: true } });
    onTestFinished(() => net.close());
    const { status, stdout, stderr } = await fedslice(
      ...net.command('submit', '--compare', '--json', '--report', net.path('study.html')),
    );
    expect([status, JSON.parse(stdout).rows]).toEqual([0, 340]);
    expect(readFileSync(net.path('study.html'), 'utf8')).not.toMatch(/local data|by site|worth it/);
    const file = net.path(`site-1/model-${/trial (\w+)/.exec(stderr)[1]}.json`);
    await until(() => existsSync(file));
    const report = await fedslice('report', file, net.files[1], '--out', net.path('site.html'));
    const { together, alone, rows } = await scoreTrial(await fit(DATA.slice(0, 3), { holdOut: 1 }), DATA[1]);
    expect(report.stdout).toMatch(
      new RegExp(`${together.toPrecision(3)} +${alone.toPrecision(3)} .* ${rows}\n`),
    );
    writeFileSync(net.path('turned.csv'), csvOf({ x: DATA[1].x.toReversed(), y: DATA[1].y.toReversed() }));
    expect(
      await fedslice('report', file, net.path('turned.csv'), '--out', net.path('site.html')),
    ).toMatchObject({ status: 2, stderr: expect.stringMatching(/in their order/) });
  });
});
