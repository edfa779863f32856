import { existsSync, readFileSync } from 'node:fs';
import { fit } from 'fedslice';
import { drawSites, sparseDirection } from '../dist/core/src/fit/synthetic.js';
import { repeat } from './monte-carlo.js';
import { mean, table, verdict } from './report.js';

const AIS = new URL('../../shared/data/ais.csv', import.meta.url);
const RUNS = 400;

const sitesWith = (link, seed) =>
  drawSites(
    {
      sizes: [150, 450, 600],
      truth: [sparseDirection(5, { 0: 1, 2: -1 })],
      correlation: 0.3,
      shift: 0,
      link: () => link,
    },
    seed,
  );

async function published() {
  if (!existsSync(AIS)) {
    console.log('\nSkipped the athletes data: ../shared/data/ais.csv is absent.');
    return true;
  }
  const [header, ...rows] = readFileSync(AIS, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const value = (row, name) => Number(row[header.indexOf(name)]);
  const x = rows.map((row) =>
    ['SSF', 'Wt', 'Hg', 'Ht', 'WCC', 'RCC', 'Hc', 'Ferr'].map((name) => Math.log(value(row, name))),
  );
  const model = await fit(
    { x, y: rows.map((row) => value(row, 'LBM')) },
    { method: 'sir', cuts: [51.75, 54.78, 58, 63.04, 68, 75, 82] },
  );
  const ours = [
    model.eigenvalues
      .slice(0, 4)
      .map((eigenvalue) => eigenvalue.toPrecision(4))
      .join(', '),
    model.diagnostics.tests
      .slice(0, 3)
      .map(({ statistic, df }) => `${statistic.toFixed(2)} (${df})`)
      .join(', '),
  ];
  const theirs = ['0.9380, 0.2046, 0.09290, 0.06665', '269.50 (56), 80.02 (42), 38.69 (30)'];
  const row = table('sir on the athletes data', '', 'eigenvalues', 'test statistics (df)');
  row('fedslice', ...ours);
  row("R's dr", ...theirs);
  return String(ours) === String(theirs);
}

async function splits() {
  const row = table(
    'Largest difference from the one-site directions, 20 random splits',
    'method',
    'secure-sum',
    'fedsvd',
  );
  let worst = 0;
  for (const options of [
    { method: 'sir' },
    { method: 'save' },
    { method: 'phd' },
    { method: 'pca' },
    { method: 'fedssir', pooling: 'pooled' },
  ]) {
    const gaps = [];
    for (const aggregation of ['secure-sum', 'fedsvd']) {
      const { gap } = await repeat(20, async (seed) => {
        const sites = sitesWith(([u], e) => u + u * u + e, seed);
        const whole = await fit({ x: sites.flatMap(({ x }) => x), y: sites.flatMap(({ y }) => y) }, options);
        const parts = (await fit(sites, { ...options, aggregation })).directions.flat();
        return {
          gap: Math.max(...whole.directions.flat().map((loading, j) => Math.abs(loading - parts[j]))),
        };
      });
      gaps.push(Math.max(...gap));
    }
    worst = Math.max(worst, ...gaps);
    row(options.method, ...gaps.map((gap) => gap.toExponential(0)));
  }
  return verdict('worst difference', worst.toExponential(0), 'at most 1e-8', worst <= 1e-8);
}

async function levels() {
  const row = table(
    `How often the 5% test rejects the true K = 1, ${RUNS} runs`,
    'method',
    'pooled',
    'within',
  );
  const links = { sir: ([u], e) => u + e, save: ([u], e) => u * u + e, phd: ([u], e) => u * u + 2 * e };
  for (const [method, link] of Object.entries(links)) {
    const rates = [];
    for (const pooling of ['pooled', 'within']) {
      const { rejected } = await repeat(RUNS, async (seed) => {
        const model = await fit(sitesWith(link, seed), { method, pooling, masks: false });
        return { rejected: Number(model.diagnostics.tests[1].pValue < 0.05) };
      });
      rates.push(mean(rejected).toFixed(3));
    }
    row(method, ...rates);
  }
}

export async function run() {
  const met = [await published(), await splits()];
  await levels();
  return met.every(Boolean);
}
