import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { fit, transform } from 'fedslice';
import { parseCsv } from 'fedslice/client';
import { describe, expect, it, onTestFinished } from 'vitest';
import { sparseDirection } from '../../packages/core/src/fit/synthetic.js';
import { MAIN, scratch } from '../support/cli.js';
import { sites } from '../support/data.js';
import { csvOf, deploy, modelGap, until } from '../support/deployment.js';

const { path, write } = scratch();

/** 2.8 million cells, which is more than stays in memory. It has identifiers, a category and gaps. */
const [TALL, ...SMALL] = sites({
  sizes: [70_000, 200, 300],
  truth: [sparseDirection(38, { 1: 1, 4: -0.7 })],
}).map(({ x, y }) =>
  csvOf({
    x: x.map((row, i) => [
      ...row.map((value, j) => ((i + j) % 97 ? value.toFixed(4) : '')),
      `P-${i}`,
      'abc'[i % 3],
    ]),
    y: y.map((value, i) => (i % 53 ? value : 'NA')),
  }),
);
const FILE = write('tall.csv', TALL);
const TABLE = parseCsv(TALL);

function run(args, { flags = [], env } = {}) {
  return new Promise((resolve) =>
    execFile(
      process.execPath,
      [...flags, MAIN, ...args],
      { env: { ...process.env, ...env }, maxBuffer: 1e8 },
      (error, stdout, stderr) => resolve({ status: error ? error.code : 0, stdout, stderr }),
    ),
  );
}

describe('a tall file', () => {
  it.each([
    [{}, []],
    [
      { method: 'sir', siteColumn: 'x40', missing: 'drop' },
      ['--method', 'sir', '--site-column', 'x40', '--missing', 'drop'],
    ],
  ])(
    'gives the model of the table in memory, in a heap far smaller than its text, with %j',
    async (options, flags) => {
      const { stdout, stderr } = await run(['fit', FILE, '--response', 'y', '--json', ...flags], {
        flags: ['--max-old-space-size=32'],
      });
      const expected = await fit(TABLE, { response: 'y', ...options });
      expect(modelGap(JSON.parse(stdout), expected), stderr).toBeLessThan(1e-9);
      expect(JSON.parse(stdout).diagnostics.notices).toEqual(expected.diagnostics.notices);
    },
  );

  it('gives the same model without WebAssembly, and its scores with their identifiers', async () => {
    const fitting = ['fit', FILE, '--response', 'y', '--method', 'sir', '--json'];
    const [quick, plain] = await Promise.all([
      run([...fitting, '--out', path('m.json')]),
      run(fitting, { flags: ['--no-expose-wasm'] }),
    ]);
    expect(modelGap(JSON.parse(quick.stdout), JSON.parse(plain.stdout))).toBeLessThan(1e-9);
    const [id, score] = (await run(['transform', path('m.json'), FILE, '--keep', 'x39'])).stdout
      .trim()
      .split('\n')
      .at(-1)
      .split(',');
    expect([id, Number(score)]).toEqual([
      'P-69999',
      expect.closeTo(transform(JSON.parse(quick.stdout), TABLE).get(69_999, 0), 12),
    ]);
  });

  it.skipIf(process.platform !== 'linux')(
    'is read once from a pipe, into a private file that has no name',
    async () => {
      mkdirSync(path('spill'));
      const child = spawn(process.execPath, [MAIN, 'fit', '-', '--response', 'y', '--json'], {
        env: { ...process.env, TMPDIR: path('spill') },
      });
      onTestFinished(() => void child.kill());
      child.stdin.write(TALL);
      const target = (file) => {
        try {
          return readlinkSync(file);
        } catch {
          return '';
        }
      };
      const spill = await until(() =>
        readdirSync(`/proc/${child.pid}/fd`)
          .map((fd) => `/proc/${child.pid}/fd/${fd}`)
          .find((file) => target(file).startsWith(path('spill')) && statSync(file).size > 0),
      );
      expect([statSync(spill).mode & 0o777, statSync(spill).nlink, readdirSync(path('spill'))]).toEqual([
        0o600,
        0,
        [],
      ]);
      child.stdin.end();
      const [output] = await Promise.all([child.stdout.toArray(), once(child, 'close')]);
      expect(JSON.parse(output.join('')).selected).toEqual(['x2', 'x5']);
    },
  );

  it('is read again if its decimal mark shows itself only at the end', async () => {
    const rows = Array.from(
      { length: 90_000 },
      (_, i) => `${(1 + (i % 8000) / 1000).toFixed(3).replace('.', ',')};${i % 8000};abcdef`,
    );
    const { stdout } = await run([
      'inspect',
      write('late.csv', ['a;b;c', ...rows, '5,12;7;abcdef'].join('\n')),
      '--json',
    ]);
    expect(JSON.parse(stdout).files[0].columns[0]).toMatchObject({ type: 'number', min: 1, max: 8.999 });
  });

  it('says what to do if it cannot be spilled', async () => {
    expect(await run(['fit', FILE, '--response', 'y'], { env: { TMPDIR: path('absent') } })).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/ENOENT.*set TMPDIR/),
    });
  });

  it('serves a deployed site, whose fingerprint is the hash of each column as JSON', async () => {
    const net = await deploy([TALL, ...SMALL]);
    onTestFinished(() => net.close());
    const expected = await fit([TABLE, ...SMALL.map((text) => parseCsv(text))], { response: 'y' });
    expect(modelGap(await net.analyst.fit(), expected)).toBeLessThan(1e-8);
    const [exposure] = readFileSync(net.path('site-0/history.jsonl'), 'utf8').split('\n');
    const { columns } = JSON.parse(exposure).data;
    const hashOf = (cells) => createHash('sha256').update(JSON.stringify(cells)).digest('hex');
    expect(Object.fromEntries(columns)).toMatchObject({
      y: hashOf(TABLE.cells('y').map(Number)),
      x40: hashOf(TABLE.cells('x40')),
    });
  });
});

describe('a wide table', () => {
  const wide = (columns, rows) =>
    sites({
      sizes: [rows, rows, rows],
      truth: [sparseDirection(columns, { 0: 1, 1: 1, [columns - 1]: -1 })],
    });

  it('gives the right columns without a matrix of all pairs, and other methods say what they would need', async () => {
    const files = wide(8000, 120).map((site, i) => write(`wide-${i}.csv`, csvOf(site)));
    const fitting = ['fit', ...files, '--response', 'y', '--json'];
    const [screened, dense] = await Promise.all([run(fitting), run([...fitting, '--method', 'pca'])]);
    const { selected, diagnostics } = JSON.parse(screened.stdout);
    expect(selected).toEqual(['x1', 'x2', 'x8000']);
    expect(diagnostics.bytes / 3).toBeLessThan((8 * 8000 ** 2) / 2 / 20);
    expect(dense).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(
        /notice: With all columns, pca forms 8000 x 8000 matrices, and needs about [\d.]+ GB[^]*error: .*The limit is 5000 columns/,
      ),
    });
  });

  it('gives the same model with the second core as without', async () => {
    const data = wide(300, 1500);
    const files = data.map((site, i) => write(`square-${i}.csv`, csvOf(site)));
    const { stdout } = await run([
      'fit',
      ...files,
      '--response',
      'y',
      '--method',
      'sir',
      '--dimension',
      '1',
      '--json',
    ]);
    expect(modelGap(JSON.parse(stdout), await fit(data, { method: 'sir', dimension: 1 }))).toBe(0);
  });
});
