import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { auc as area } from '../bench/report.js';
import { parseCsv } from '../packages/client/src/index.js';
import { fit, transform } from '../packages/core/src/index.js';
import { fedslice, ROOT } from './support/cli.js';
import { notices } from './support/data.js';

const file = (name) => join(ROOT, '../shared/data', name);
const absent = !existsSync(file('README.md'));
if (absent) console.warn('Skipping the tests on real data: ../shared/data is absent.');

const read = (name) => parseCsv(readFileSync(file(name), 'utf8'));
const loading = (model, name) =>
  model.directions[0][model.features.indexOf(name)] * model.scale[model.features.indexOf(name)];

async function fitFiles(names, flags) {
  const { status, stdout } = await fedslice('fit', ...names.map(file), ...flags.split(' '), '--json');
  expect(status).toBe(0);
  const model = JSON.parse(stdout);
  expect(model.diagnostics.converged).toBe(true);
  return model;
}

function auc(model, table, positive) {
  return area(transform(model, table).getColumn(0), table.cells(model.response).map(positive));
}

describe.skipIf(absent).concurrent('real data', () => {
  it('four heart hospitals point to chest pain, ST depression and a low peak heart rate', async () => {
    const model = await fitFiles(
      ['cleveland', 'hungarian', 'switzerland', 'va'].map((name) => `heart/${name}.csv`),
      '--response num',
    );
    expect([model.sites, model.rows]).toEqual([4, 920]);
    expect(notices(model)).toMatch('more than half missing: ca, thal');
    expect(['cp', 'oldpeak', 'thalach'].map((name) => Math.sign(loading(model, name)))).toEqual([1, 1, -1]);
    expect(auc(model, read('heart/cleveland.csv'), (num) => num !== '0')).toBeGreaterThan(0.85);
  });

  it('seven states of the crime data get a shrunken direction, or a few of their columns', async () => {
    const flags =
      '--site-column state --min-site-rows 81 --response ViolentCrimesPerPop --exclude county,community,communityname,fold';
    const model = await fitFiles(['communities-crime.csv'], flags);
    expect([model.sites, model.rows, model.features.length]).toEqual([7, 1066, 100]);
    expect(notices(model)).toMatch(/39 sites with fewer than 81[^]*22 columns more than half missing/);
    expect(model.diagnostics.candidates.find(({ chosen }) => chosen).kind).toBe('shrunken');
    const sparse = await fitFiles(['communities-crime.csv'], `${flags} --set shrinkage=never`);
    expect(sparse.selected.length).toBeLessThan(20);
    expect(auc(model, read('communities-crime.csv'), (rate) => rate > 0.3)).toBeGreaterThan(0.88);
  });

  it('credit default rests most on the latest repayment status', async () => {
    const model = await fitFiles(
      ['credit-default.csv'],
      '--site-column EDUCATION --response default_payment_next_month --exclude ID',
    );
    expect([model.sites, model.rows, model.dimension]).toEqual([7, 30000, 1]);
    expect(loading(model, 'PAY_0')).toBe(Math.max(...model.features.map((name) => loading(model, name))));
    expect(auc(model, read('credit-default.csv'), (label) => label === '1')).toBeGreaterThan(0.7);
  });

  it('one of 2,000 genes stands out between tumour and normal colon tissue', async () => {
    const model = await fitFiles(['colon.csv'], '--response tissue --set shrinkage=never');
    expect([model.rows, model.features.length, model.dimension]).toEqual([62, 1991, 1]);
    // Forward least squares in NumPy saves a deviance of 31.6 with g249, then 15.4, which is what noise saves.
    expect(model.selected).toEqual(['g249']);
    expect((await fitFiles(['colon.csv'], '--response tissue')).selected).toContain('g249');
    expect(auc(model, read('colon.csv'), (tissue) => tissue === 't')).toBeCloseTo(0.8205, 4);
  });

  it.each(['secure-sum', 'fedsvd'])(
    "sir gives the figures of R's dr on the athletes, over two sites by %s",
    async (aggregation) => {
      const table = read('ais.csv');
      const logs = ['SSF', 'Wt', 'Hg', 'Ht', 'WCC', 'RCC', 'Hc', 'Ferr'].map((name) =>
        table.cells(name).map(Math.log),
      );
      const parts = ['0', '1'].map((sex) => {
        const rows = [...table.cells('Sex').keys()].filter((i) => table.cells('Sex')[i] === sex);
        return {
          x: rows.map((i) => logs.map((column) => column[i])),
          y: rows.map((i) => table.cells('LBM')[i]),
        };
      });
      const model = await fit(parts, {
        method: 'sir',
        cuts: [51.75, 54.78, 58, 63.04, 68, 75, 82],
        aggregation,
      });
      expect(model.eigenvalues.slice(0, 4).map((value, k) => value.toFixed(k < 3 ? 4 : 5))).toEqual([
        '0.9380',
        '0.2046',
        '0.0929',
        '0.06665',
      ]);
      expect(
        model.diagnostics.tests.slice(0, 3).map(({ statistic, df }) => [statistic.toFixed(2), df]),
      ).toEqual([
        ['269.50', 56],
        ['80.02', 42],
        ['38.69', 30],
      ]);
    },
  );
});
