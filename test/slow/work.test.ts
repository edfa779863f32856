import { existsSync } from 'node:fs';
import { fit } from 'fedslice';
import { parseCsv } from 'fedslice/client';
import { loadPlugin } from 'fedslice/plugin';
import { describe, expect, it, onTestFinished } from 'vitest';
import { sparseDirection } from '../../packages/core/src/fit/synthetic.js';
import { scratch } from '../support/cli.js';
import { sites } from '../support/data.js';
import { csvOf, deploy, modelGap, until } from '../support/deployment.js';
import { federation, intercept } from '../support/federation.js';

const { path, write } = scratch();
const draw = (sizes) => sites({ sizes, truth: [sparseDirection(10, { 1: 1, 4: -0.7 })] });
const LARGE = draw([20_000, 20_000, 20_000]);
const ENDLESS = { method: 'fourier', frequencies: 100_000, selector: 'permutation', replicates: 1000 };

const large = (policy, onLog) =>
  federation({
    policy,
    columnsFrom: parseCsv(csvOf(draw([20])[0])),
    site: (i) => ({ data: LARGE[i], onLog }),
  });

describe('a job that would hold a site', () => {
  it('is refused by its options, and the next job runs', async () => {
    const net = await large();
    await expect(net.analyst.fit(ENDLESS)).rejects.toMatchObject({
      rule: 'maxWork',
      message: expect.stringMatching(/frequencies=100000, replicates=1000/),
    });
    await expect(
      net.analyst.fit({ method: 'pdwd', combine: 'one-shot', solver: 'mm', maxIterations: 100_000 }),
    ).rejects.toMatchObject({ rule: 'maxWork', message: expect.stringContaining('maxIterations=100000') });
    const next = { method: 'sir' };
    expect(modelGap(await net.analyst.fit(next), await fit(LARGE, next))).toBeLessThan(1e-9);
  });

  it('stops at every site when it is cancelled, without an upload', async () => {
    const [logs, asked, uploads] = [[], [], []];
    intercept((message, body, send) => {
      if (message.request?.includes('fourier-sums')) asked.push(message.round);
      if (message.type === 'upload') uploads.push(message.round);
      send(message, body);
    });
    const net = await large({ maxWork: 1e9 }, (entry) => logs.push(entry));
    const id = await net.analyst.submit(ENDLESS);
    await until(() => asked.length === 3);
    await net.analyst.cancel(id);
    const ended = () => logs.filter(({ event }) => event === 'job-ended');
    await until(() => ended().length === 3);
    expect(ended().map(({ outcome }) => outcome)).toEqual(Array(3).fill('cancelled'));
    expect(uploads).not.toContain(asked[0]);
    expect((await net.analyst.fit({ method: 'sir' })).rows).toBe(60_000);
  });

  it('stops even in a loop that never ends, and a job beside it goes on', async () => {
    const plugin = write(
      'stuck.mjs',
      `import { writeFileSync } from 'node:fs';
      const term = () => { writeFileSync(${JSON.stringify(path('stuck'))}, ''); for (;;); };
      export default {
        format: 1, name: 'stuck', summary: 'Never ends', responses: ['number'], options: {},
        statistics: { loop: { reveals: 'nothing', params: {}, length: () => 1, term } },
        fit: ({ sum }) => sum('loop', {}),
      };`,
    );
    const data = sites();
    const deployment = await deploy(data.map(csvOf), { flags: ['--plugin', plugin] });
    onTestFinished(() => deployment.close());
    const { analyst } = deployment;
    const options = { method: 'pplr' };
    const method = await loadPlugin(plugin);
    // The longer job is under way first, so its state is lost with the thread.
    const beside = await analyst.submit(options);
    await until(async () => (await analyst.status()).jobs[0].round > 3);
    const id = await analyst.submit({ method });
    await until(() => existsSync(path('stuck')));
    expect((await analyst.status()).jobs.find((job) => job.id === beside).state).toBe('running');
    await analyst.cancel(id);
    expect(
      modelGap(await analyst.result(beside), await fit(deployment.tables(), { ...options, response: 'y' })),
    ).toBeLessThan(1e-9);
  });
});
