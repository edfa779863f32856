import { readFileSync } from 'node:fs';
import { parseCsv } from 'fedslice/client';
import { afterAll, expect, it } from 'vitest';
import { fedslice, scratch, toCsv } from '../support/cli.js';
import { records, sites } from '../support/data.js';
import { expectClose } from '../support/expect.js';
import { federation } from '../support/federation.js';

const { path, write } = scratch();
const closing = [];
afterAll(() => Promise.all(closing.map((close) => close())));

const CLINICS = ['north', 'south', 'west'];
const rows = sites().map((site, s) => records(site, (_, i) => ({ sex: 'fm'[i % 2], clinic: CLINICS[s] })));
const files = rows.map((own, s) => write(`${CLINICS[s]}.csv`, toCsv(own)));
const flags = (population, other) => [
  ...['--method', 'mp-sir', '--response', 'y', '--set', `population=${population}`, '--exclude', other],
  ...['--out', path(`${population}.json`), '--report', path(`${population}.html`)],
];
const scoresIn = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .slice(1)
    .flatMap((line) => line.split(',').map(Number));

it('shows each population in the summary, the report and the loadings', async () => {
  const { stdout } = await fedslice(
    'fit',
    ...files,
    ...flags('sex', 'clinic'),
    '--set',
    'populationDimensions=f=1,m=2',
  );
  expect(stdout).toMatch(/sex=f: 170 rows, K = 1[^]*sex=m: 170 rows, K = 2/);
  const report = readFileSync(path('sex.html'), 'utf8');
  for (const title of [
    'Standardised loadings in sex=f',
    'y against the score in sex=f',
    'y against each score in sex=m',
  ])
    expect(report).toContain(title);
  const loadings = (await fedslice('loadings', path('sex.json'))).stdout;
  expect(loadings).toMatch(/^population,feature,[^]*\nf,x2,[^]*\nm,x2,[^]*\n,x2,/);
  expect((await fedslice('transform', path('sex.json'), files[0], '--train', files[0])).stderr).toMatch(
    /nothing for --train/,
  );
});

const deployed = (policy) =>
  federation({
    columnsFrom: parseCsv(toCsv(rows.flat())),
    site: (i) => ({ data: parseCsv(toCsv(rows[i])), policy: policy(i) }),
    finish: (close) => closing.push(close),
  });

it("needs every site's consent to a population at one site, and to the columns of each role", async () => {
  const columns = Object.keys(rows[0][0]).filter((name) => !['sex', 'x1'].includes(name));
  const { analyst } = await deployed((i) => (i === 1 ? { columns } : { residentPopulations: true }));
  for (const [rule, options] of [
    ['residentPopulations', { method: 'mp-sir', population: 'clinic' }],
    ['columns', { method: 'mp-sir', population: 'sex' }],
    ['columns', { method: 'mddm', response: ['y', 'x1'] }],
    ['columns', { method: 'two-stage-lasso-sir', instruments: ['x1'] }],
  ])
    await expect(analyst.fit({ ...options, features: ['x2', 'x5'] })).rejects.toMatchObject({
      site: 'b',
      rule,
    });
});

it("leaves a clinic's directions at its site over the network, and rebuilds them there", async () => {
  const net = await deployed(() => ({ residentPopulations: true }));
  const submitted = await fedslice(
    ...['submit', write('study.json', JSON.stringify(net.study)), '--server', net.server],
    ...['--key', write('analyst.key', JSON.stringify(net.identity), { mode: 0o600 })],
    ...flags('clinic', 'sex'),
  );
  expect(submitted.stdout, submitted.stderr).toMatch(
    /clinic=north: 60 rows, K = \d\n +Its directions stay at its site/,
  );
  const fresh = write(
    'fresh.csv',
    toCsv(rows[0].slice(0, 5).map(({ x2, x5, ...rest }) => ({ ...rest, x2: x5, x5: x2, y: '' }))),
  );
  const rebuilt = scoresIn(await fedslice('transform', path('clinic.json'), fresh, '--train', files[0]));
  await fedslice('fit', write('all.csv', toCsv(rows.flat())), ...flags('clinic', 'sex'));
  expect(rebuilt.length).toBeGreaterThanOrEqual(5);
  expectClose(rebuilt, scoresIn(await fedslice('transform', path('clinic.json'), fresh)), 1e-8);
});
