import { readFileSync } from 'node:fs';
import { fit } from 'fedslice';
import { parseCsv } from 'fedslice/client';
import { afterAll, describe, expect, it } from 'vitest';
import { blockRows, threeSites } from '../../packages/core/test/support/factor-reference.js';
import { csvOf, until } from '../support/deployment.js';
import { federation, intercept } from '../support/federation.js';

const data = threeSites(blockRows({ gaps: 0.05 })).map(({ x }) =>
  parseCsv(csvOf({ x, y: x.map((_, i) => i) })),
);
const net = await federation({ site: (i) => ({ data: data[i] }), columnsFrom: data[0], finish: afterAll });

describe.each([
  { method: 'sparse-logistic-pca' },
  { method: 'sparse-logistic-pca', bound: 'tight', dimension: 2, rho: 0.008, maxIterations: 5 },
  { method: 'sg-pca', family: 'poisson', dimension: 2, screening: false },
])('a fit with %j', (options) => {
  it('gives the same model after a site has restarted in mid-fit, and so rebuilt its scores', async () => {
    const expected = await fit(data, { ...options, response: 'y' });
    const round = expected.diagnostics.rounds - 4;
    const held = [];
    const spy = intercept((message, body, send) => {
      if (message.type === 'upload' && message.round === round) held.push(() => send(message, body));
      else send(message, body);
    });
    const model = net.analyst.fit(options);
    model.catch(() => undefined);
    await until(() => held.length === 3);
    await net.sites[1].close();
    spy.mockRestore();
    for (const send of held) send();
    await net.rejoin(1);
    expect(await model).toEqual(expected);
    expect(readFileSync(`${net.state(1)}/audit.jsonl`, 'utf8')).toMatch(
      RegExp(`"resent".*"round":${round}\\b`),
    );
  });

  it('sends no more, and keeps no more in the model, for ten times the rows', async () => {
    const sizes = async (rows) => {
      const fixed = options.method === 'sg-pca' ? { sparsity: 10 } : { rho: 0.5 / rows };
      const steps = [];
      const onProgress = ({ bytes }) => steps.push(bytes);
      const x = blockRows({ rows });
      const model = await fit(threeSites(x), {
        ...options,
        ...fixed,
        dimension: 2,
        maxIterations: 3,
        onProgress,
      });
      let longest = 0;
      JSON.stringify(model, (_, value) => {
        if (Array.isArray(value)) longest = Math.max(longest, value.length);
        return value;
      });
      return [Math.max(...steps.map((bytes, i) => bytes - (steps[i - 1] ?? 0))), longest];
    };
    expect(await sizes(1200)).toEqual(await sizes(120));
  });
});
