import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fit, transform } from '../packages/core/src/index.js';
import { fedslice, MAIN, node, ROOT, scratch, toCsv } from './support/cli.js';
import { records, sites } from './support/data.js';
import { expectClose } from './support/expect.js';

const { folder, path, write } = scratch();
const data = sites();
const files = data.map((site, s) => {
  const rows = records(site, (_, i) => ({ id: `p${s}-${i}` }));
  return write(
    `site${s}.csv`,
    toCsv(s === 1 ? rows.map((row) => Object.fromEntries(Object.entries(row).reverse())) : rows),
  );
});
const library = await fit(data);
const modelFile = write('library.json', JSON.stringify(library));
const fitFiles = (...flags) => fedslice('fit', ...files, '--response', 'y', ...flags);
const lines = (text) => text.trimEnd().split('\n');

describe.concurrent('fedslice', () => {
  it('fit prints a summary, and saves the model that the library gives', async () => {
    const { status, stdout, stderr } = await fitFiles('--out', path('model.json'));
    expect(status).toBe(0);
    expect(stdout).toMatch(/3 sites, 340 rows\n {2}site0.csv \(60\)/);
    expect(stdout).toMatch(
      /K = 1\), using 2 of 6 columns[^]*x2 +0\.\d+[^]*x5 +-0\.\d+[^]*Left out text.*: id/,
    );
    expect(stderr).toMatch(/^notice: Left out text.*\n$/);
    expect(JSON.parse(readFileSync(path('model.json'), 'utf8')).directions).toEqual(library.directions);
    expect(readdirSync(folder).filter((name) => name.startsWith('model.json'))).toEqual(['model.json']);
  });

  it('fit --json prints the model alone, with every flag applied', async () => {
    const flags =
      '--json --method sir --set cuts=-1,0,1 --set level=0.1 --dimension 2 --features x1,x2,x5 --exclude x1 --seed 4 --aggregation fedsvd --missing error --min-site-rows 70';
    const model = JSON.parse((await fitFiles(...flags.split(' '))).stdout);
    expect(model).toMatchObject({ method: 'sir', dimension: 2, features: ['x2', 'x5'], seed: 4, sites: 2 });
    expect(model.options).toMatchObject({
      cuts: [-1, 0, 1],
      level: 0.1,
      aggregation: 'fedsvd',
      missing: 'error',
    });
  });

  it('fit says that nothing was found in noise', async () => {
    const noise = write('noise.csv', toCsv(records(sites({ link: (_, e) => e })[2])));
    expect(await fedslice('fit', noise, '--response', 'y')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Nothing was found'),
    });
  });

  it('fit shows a progress line on a terminal, and clears it', async () => {
    const terminal = 'data:text/javascript,process.stderr.isTTY=true';
    const { stderr } = await node(
      '--import',
      terminal,
      MAIN,
      'fit',
      files[0],
      '--response',
      'y',
      '--exclude',
      'id',
    );
    expect(stderr).toMatch(/round 1, \d+ kB sent: means and scales[^]*searching with K = 1/);
    expect(stderr.endsWith('\r\u001b[K')).toBe(true);
  });

  it('transform writes the scores', async () => {
    const [header, ...scores] = lines((await fedslice('transform', modelFile, files[1])).stdout);
    expect(header).toBe('score1');
    expectClose(scores.map(Number), transform(library, data[1].x).to1DArray(), 0);
  });

  it('predict writes a value a row', async () => {
    await fedslice('predict', modelFile, files[0], '--train', files[2], '--out', path('predicted.csv'));
    const [header, ...values] = lines(readFileSync(path('predicted.csv'), 'utf8'));
    expect(header).toBe('prediction');
    expectClose(
      values.map(Number),
      data[0].x.map((row) => row[1] - 0.7 * row[4]),
      0.6,
    );
  });

  it("keeps users' text as text, in CSV and on the terminal", async () => {
    const file = write(
      'text.csv',
      toCsv(records(data[2], (row, _, y) => ({ y: y > 0 ? '=1+1' : 'no', x2: 0, '\u001b[2Jx': row[1] }))),
    );
    const { stdout } = await fedslice('fit', file, '--response', 'y', '--out', path('text.json'));
    expect(stdout).toContain('\\u{1b}[2Jx');
    const predicted = lines((await fedslice('predict', path('text.json'), file, '--train', file)).stdout);
    expect(new Set(predicted.map((line) => line.split(',')[0]))).toEqual(
      new Set(['prediction', '"\'=1+1"', 'no']),
    );
  });

  it('methods lists names, and options from the schemas', async () => {
    const methods = JSON.parse((await fedslice('methods', '--json')).stdout);
    const guide = readFileSync(join(ROOT, 'docs/choosing.md'), 'utf8').split('## All methods')[1];
    const documented = guide.match(/^\| \[.*?\]/gm).flatMap((cell) => cell.match(/(?<=`)[\w-]+(?=`)/g));
    expect(methods.map(({ name }) => name).sort()).toEqual(documented.sort());
    expect(methods[0].options.solver).toMatchObject({ default: 'admm', enum: ['admm', 'site-admm'] });
    expect((await fedslice('methods', 'sir')).stdout).toMatch(/--set slices=INTEGER +\(default: 10\)/);
  });

  it('demo shows the federated error below that of every site alone', async () => {
    const { stdout } = await fedslice('demo');
    const errors = (label) =>
      lines(stdout)
        .filter((line) => label.test(line))
        .map((line) => Number(line.split(' ').at(-1)));
    expect(errors(/^ {2}hospital \d alone/)).toHaveLength(6);
    expect(errors(/^ {2}federated/)[0]).toBeLessThan(Math.min(...errors(/^ {2}hospital \d alone/)));
  });

  it.each(['fit', 'transform', 'predict', 'methods', 'demo'])('%s has help', async (command) => {
    expect(await fedslice(command, '--help')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`Usage: fedslice ${command}`),
    });
  });

  mkdirSync(path('folder'));
  const cut = write('cut.json', JSON.stringify(library).slice(0, 300));
  const latin = write('latin.csv', Buffer.from('caf\xe9,y\n1,2\n', 'latin1'));
  it.each([
    ['an unknown column', ['fit', ...files, '--response', 'yy'], /Did you mean "y"/],
    ['an unknown method', ['fit', ...files, '--response', 'y', '--method', 'sirr'], /Did you mean "sir"/],
    ['an unknown option', ['fit', ...files, '--response', 'y', '--set', 'rh=1'], /Did you mean "rho"/],
    ['an unknown flag', ['fit', ...files, '--respons', 'y'], /Did you mean --response/],
    ['an unknown command', ['fitt'], /Did you mean fit/],
    ['an option without a value', ['fit', ...files, '--response', 'y', '--set', 'rho'], /option=value/],
    ['a bad dimension', ['fit', ...files, '--response', 'y', '--dimension', '1.5'], /whole number/],
    ['no response', ['fit', ...files], /needs --response/],
    ['an absent file', ['fit', path('absent.csv'), '--response', 'y'], /absent.csv: there is no such file/],
    ['a folder', ['fit', path('folder'), '--response', 'y'], /it is a folder/],
    ['another encoding', ['fit', latin, '--response', 'y'], /not UTF-8/],
    ['a file given twice', ['fit', files[0], files[0], '--response', 'y'], /given twice/],
    [
      'an output that is an input',
      ['fit', ...files, '--response', 'y', '--out', files[0]],
      /would be overwritten/,
    ],
    [
      'an output in no folder',
      ['fit', ...files, '--response', 'y', '--out', path('no/model.json')],
      /Cannot write/,
    ],
    ['a model that is cut short', ['transform', cut, files[0]], /cut.json: .*cut short/],
  ])('exits with 2 and no stack trace for %s', async (_, args, message) => {
    const { status, stdout, stderr } = await fedslice(...args);
    expect([status, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/\n\s+at /);
  });
});
