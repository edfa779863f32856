import { readFileSync } from 'node:fs';
import { parseModel, transform } from 'fedslice';
import { parseCsv } from 'fedslice/client';
import { afterAll, describe, expect, it } from 'vitest';
import { fedslice, scratch, toCsv } from '../support/cli.js';
import { expectClose } from '../support/expect.js';
import { federation } from '../support/federation.js';
import { CASES, recordsOf } from './cases.js';

const { path, write } = scratch();

function flagsOf({ method, epsilon, bounds, ...own }) {
  return [
    ...['--method', method, '--response', 'y'],
    ...(epsilon
      ? ['--epsilon', String(epsilon), '--bounds', write('bounds.json', JSON.stringify(bounds))]
      : []),
    ...Object.entries(own).flatMap(([name, value]) => ['--set', `${name}=${value}`]),
  ];
}

/** Methods that take the same data share a deployment. */
const deployments = new Map();
const closing = [];
afterAll(() => Promise.all(closing.map((close) => close())));

async function deploy(data, { responses }) {
  const tables = data.map((site) => toCsv(recordsOf(site)));
  const net = await federation({
    columnsFrom: parseCsv(tables[0]),
    // Otherwise a job takes one more round than a simulation, to find the classes.
    categorical: responses.join() === 'classes' ? ['y'] : undefined,
    site: (i) => ({ data: parseCsv(tables[i]) }),
    finish: (close) => closing.push(close),
  });
  const name = `study-${deployments.size}`;
  return {
    files: tables.map((text, i) => write(`${name}-${i}.csv`, text)),
    submit: [
      ...['submit', write(`${name}.json`, JSON.stringify(net.study)), '--server', net.server],
      ...['--key', write(`${name}.key`, JSON.stringify(net.identity), { mode: 0o600 })],
    ],
  };
}

describe.each(CASES)('%s', (name, { method, data, options }) => {
  it('runs from the command line, in simulation and over the network, and has a report', async () => {
    const key = JSON.stringify(data);
    if (!deployments.has(key)) deployments.set(key, await deploy(data, method));
    const { files, submit } = deployments.get(key);
    const modelOf = async (command, page) => {
      const { status, stdout, stderr } = await fedslice(
        ...command,
        ...flagsOf(options),
        '--json',
        '--report',
        path(page),
      );
      expect(status, stderr).toBe(0);
      const report = readFileSync(path(page), 'utf8');
      expect(report).toContain('<svg');
      expect(report).not.toMatch(/>[^<]*\b(NaN|undefined)\b/);
      return parseModel(stdout);
    };
    const [simulated, deployed] = [
      await modelOf(['fit', ...files], `${name}.html`),
      await modelOf(submit, `${name}-job.html`),
    ];
    expect(simulated).toMatchObject({ method: name, diagnostics: { converged: true } });
    expect(simulated.dimension).toBeGreaterThan(0);
    const [ours, theirs] = [simulated, deployed].map((model) => transform(model, data[0]).to1DArray());
    expectClose(theirs, ours, method.private ? 1e-2 : 1e-9);
    // A deployed model's state names its job.
    if (!method.private) expect({ ...deployed, state: null }).toEqual({ ...simulated, state: null });
  });
});
