import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fit, InputError, parseModel } from 'fedslice';
import { loadPlugin } from 'fedslice/plugin';
import { Matrix } from 'ml-matrix';
import { afterAll, describe, expect, it } from 'vitest';
import { ROOT, scratch } from '../support/cli.js';
import { pooled, sites } from '../support/data.js';
import { csvOf, deploy, fedslice } from '../support/deployment.js';
import { expectClose } from '../support/expect.js';

const EXAMPLE = join(ROOT, 'examples/plugin/clipped-pls.mjs');
const { path, write } = scratch();
const data = sites();
const method = await loadPlugin(EXAMPLE);

/** The example with some of its text replaced. */
function edited(name, ...changes) {
  const text = readFileSync(EXAMPLE, 'utf8').replace("'clipped-pls'", `'${name}'`);
  return write(
    `${name}.mjs`,
    changes.reduce((all, [from, to]) => all.replace(from, to), text),
  );
}

async function refusalOf(name, ...changes) {
  const error = await loadPlugin(edited(name, ...changes))
    .then((loaded) => fit(data, { method: loaded }))
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  return error.message;
}

describe('a plugin', () => {
  it('gives what its formula gives on the pooled rows', async () => {
    const { x, y } = pooled(data);
    const standardized = (rows) => {
      const centered = new Matrix(rows).center('column');
      return centered.divRowVector(centered.standardDeviation('column', { unbiased: false }));
    };
    const [z, response] = [standardized(x), standardized(y.map((value) => [value]))];
    const clipped = Matrix.columnVector(
      response.to1DArray().map((value) => Math.max(-1, Math.min(1, value))),
    );
    const weights = z.transpose().mmul(clipped);
    const expected = weights.div(z.mmul(weights).norm() / Math.sqrt(y.length)).to1DArray();
    const model = await fit(data, { method, clip: 1 });
    expectClose(
      model.directions[0].map((loading, j) => loading * model.scale[j]),
      expected,
      1e-10,
    );
  });

  it('has its options checked, and can be loaded twice', async () => {
    expect((await fit(data, { method })).options.clip).toBe(2);
    await expect(fit(data, { method, clip: 0 })).rejects.toThrow(/option clip cannot be 0/);
    await expect(fit(data, { method, dimension: 2 })).rejects.toMatchObject({ code: 'too-many-directions' });
    expect(await loadPlugin(EXAMPLE)).toBe(method);
  });

  it('cannot sum over a few rows, or quote one in an error', async () => {
    const TERM = /term: .*/;
    const { y } = pooled(data);
    const mean = y.reduce((a, b) => a + b) / y.length;
    const scale = Math.sqrt(y.reduce((sum, value) => sum + (value - mean) ** 2, 0) / y.length);
    const fourth = (y.toSorted((a, b) => b - a)[3] - mean) / scale - 1e-9;
    expect(
      await refusalOf('thin', [TERM, `term: ({ x, y }) => x.map((v) => (y > ${fourth} ? v : 0)),`]),
    ).toMatch(/fewer than 5 rows/);
    expect(await refusalOf('loud', [TERM, 'term: ({ y }) => { throw new Error(`y is ${y}`); },'])).toMatch(
      /^\D*withheld\D*$/,
    );
    expect(await refusalOf('short', [TERM, 'term: () => [1],'])).toMatch(/does not have its length/);
    expect(await refusalOf('nan', [TERM, 'term: ({ x }) => x.map(() => NaN),'])).toMatch(
      /not a finite number/,
    );
  });

  it('is refused, with the cause, if it is not whole', async () => {
    expect(await refusalOf('sir')).toMatch(/already a method sir/);
    expect(await refusalOf('newer', ['format: 1', 'format: 2'])).toMatch(/newer fedslice/);
    expect(await refusalOf('mute', [/reveals: .*/, ''])).toMatch(/statistics.products.reveals/);
    expect(await refusalOf('taken', ['clip: {', 'epsilon: {'])).toMatch(/option epsilon/);
    expect(await refusalOf('unsure', [', converged: true', ''])).toMatch(/converged/);
    expect(await refusalOf('stray', ["sum('products'", "sum('product'"])).toMatch(/no statistic "product"/);
    expect(await refusalOf('named', ['export default', 'export const plugin ='])).toMatch(
      /no default export/,
    );
    await expect(loadPlugin(path('absent.mjs'))).rejects.toThrow(/Cannot load the plugin/);
  });
});

describe('in a deployment', async () => {
  const flags = ['--plugin', EXAMPLE];
  const deployment = await deploy(data.map(csvOf), { flags });
  afterAll(deployment.close);
  const submit = (...more) =>
    fedslice(...deployment.command('submit', ...flags, '--method', method, '--json', ...more));
  const restart = async (own) => {
    await deployment.sites[1].stop();
    deployment.startSite(1, own);
  };

  it('it gives the model of the simulation, and its report says what it revealed', async () => {
    const { stdout, stderr } = await submit('--set', 'clip=1.5', '--report', path('report.html'));
    expect(parseModel(stdout), stderr).toEqual(
      await fit(deployment.tables(), { method, response: 'y', clip: 1.5 }),
    );
    expect(readFileSync(path('report.html'), 'utf8')).toContain('covariance with the clipped response');
    const scores = await fedslice('transform', write('model.json', stdout), deployment.files[0]);
    expect(scores.stdout.trim().split('\n')).toHaveLength(61);
  });

  it('a site refuses it unless its operator loaded the same file', async () => {
    await restart([]);
    expect(await submit()).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/site-1.*load the plugin/),
    });
    await restart(['--plugin', edited('clipped-pls', ['value * Math.max', '2 * value * Math.max'])]);
    expect(await submit()).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/site-1.*here is another/),
    });
  });
});
