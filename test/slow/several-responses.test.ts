import { readFileSync } from 'node:fs';
import { compare, fit, parseModel, predict } from 'fedslice';
import { parseCsv } from 'fedslice/client';
import { describe, expect, it } from 'vitest';
import { Random } from '../../packages/core/src/base/random.js';
import { fedslice, scratch, toCsv } from '../support/cli.js';
import { expectClose } from '../support/expect.js';
import { federation } from '../support/federation.js';

const { path, write } = scratch();
const random = Random.seeded(1, 'several responses');

/** y follows x1, and z and kind follow x3. Both of those have gaps. */
const RECORDS = [90, 120, 150].map((rows) =>
  Array.from({ length: rows }, (_, i) => {
    const [x1, x2, x3, x4, e, f, g] = random.normals(7);
    const kind = x3 + 0.5 * g > 0 ? 'high' : 'low';
    return {
      x1,
      x2,
      x3,
      x4,
      y: x1 + 0.4 * e,
      z: i === 3 ? '' : 50 * (x3 + 0.4 * f),
      kind: i === 5 ? '' : kind,
    };
  }),
);
const TEXTS = RECORDS.map(toCsv);
const FILES = TEXTS.map((text, i) => write(`site-${i}.csv`, text));
const tables = () => TEXTS.map((text) => parseCsv(text));
const OPTIONS = { method: 'mddm', response: ['y', 'z', 'kind'] };
const FLAGS = ['--method', 'mddm', '--response', 'y,z,kind'];
const FOUND = { dimension: 2, features: ['x1', 'x2', 'x3', 'x4'], selected: ['x1', 'x3'], rows: 354 };

async function succeed(...args) {
  const result = await fedslice(...args);
  expect(result.status, result.stderr).toBe(0);
  return result;
}

describe('several responses', () => {
  it('are named in the library, or given as rows', async () => {
    const model = await fit(tables(), OPTIONS);
    expect(model).toMatchObject({ ...FOUND, response: 'y', options: { moreResponses: ['z', 'kind'] } });
    expect(model.diagnostics.notices.join('\n')).toMatch(/Left out/);
    const arrays = RECORDS.map((records) => records.filter(({ z, kind }) => z !== '' && kind !== '')).map(
      (records) => ({
        x: records.map(({ x1, x2, x3, x4 }) => [x1, x2, x3, x4]),
        y: records.map(({ y, z, kind }) => [y, z, kind]),
      }),
    );
    const fromRows = await fit(arrays, { method: 'mddm' });
    expectClose(fromRows.eigenvalues, model.eigenvalues, 1e-9);
    expect(predict(fromRows, arrays[0].x, arrays[1]).values).toHaveLength(88);
    expect(await compare(arrays, { method: 'mddm' })).toHaveLength(3);
    expect(await fit(tables(), { ...OPTIONS, response: ['kind', 'z', 'y'] })).toMatchObject({
      ...FOUND,
      responseType: 'classes',
    });
  });

  it('reach the summary, the report, the comparison and the prediction', async () => {
    const { stdout } = await succeed(
      'fit',
      ...FILES,
      ...FLAGS,
      '--compare',
      '--out',
      path('model.json'),
      '--report',
      path('report.html'),
    );
    expect(parseModel(readFileSync(path('model.json'), 'utf8'))).toMatchObject(FOUND);
    const report = readFileSync(path('report.html'), 'utf8');
    for (const text of [stdout, report]) expect(text).toMatch(/y, z(,| and) kind/);
    expect(report).not.toMatch(/>[^<]*\b(NaN|undefined)\b/);
    const predicted = await succeed('predict', path('model.json'), FILES[0], '--train', FILES[1]);
    const values = predicted.stdout.trim().split('\n').slice(1).map(Number);
    expectClose(
      values,
      RECORDS[0].map(({ x1 }) => x1),
      1,
    );
  });

  it('give the same fit over the network', async () => {
    const net = await federation({ columnsFrom: tables()[0], site: (i) => ({ data: tables()[i] }) });
    const { stdout } = await succeed(
      ...['submit', write('study.json', JSON.stringify(net.study)), '--server', net.server],
      ...['--key', write('analyst.key', JSON.stringify(net.identity), { mode: 0o600 }), ...FLAGS, '--json'],
    );
    const [deployed, simulated] = [parseModel(stdout), await fit(tables(), OPTIONS)];
    expect(deployed).toMatchObject(FOUND);
    expectClose(deployed.eigenvalues, simulated.eigenvalues, 1e-9);
    expectClose(deployed.directions.flat(), simulated.directions.flat(), 1e-9);
  });
});
