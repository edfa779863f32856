import { existsSync, readFileSync } from 'node:fs';
import { fit, transform } from 'fedslice';
import { Random } from '../dist/core/src/base/random.js';
import { auc, median, table, verdict } from './report.js';

const FILE = new URL('../../shared/data/credit-default.csv', import.meta.url);
const SPLITS = 10;
const RUNS = 20;
const TRAINING_ROWS = 24_000;

/** Round limits of the kind that a bank could state beforehand. They clip the largest amounts. */
function declared(name) {
  if (name.startsWith('BILL_AMT')) return [-50_000, 500_000];
  if (name.startsWith('PAY_AMT')) return [0, 100_000];
  if (name.startsWith('PAY_')) return [-2, 9];
  return { LIMIT_BAL: [0, 1e6], SEX: [1, 2], EDUCATION: [0, 6], MARRIAGE: [0, 3], AGE: [18, 100] }[name];
}

export async function run() {
  if (!existsSync(FILE)) {
    console.log('\nSkipping the credit benchmark: ../shared/data is absent.');
    return true;
  }
  const [header, ...lines] = readFileSync(FILE, 'utf8').trim().split('\n');
  const columns = header.split(',').slice(1, -1);
  const rows = lines.map((line) => line.split(',').slice(1).map(Number));
  const range = (j) =>
    [Math.min, Math.max].map((pick) => rows.reduce((a, row) => pick(a, row[j]), rows[0][j]));
  const bounds = Object.fromEntries(columns.map((name) => [name, declared(name)]));
  const variants = {
    'dp-sir': { bounds },
    "dp-sir, each column's range as its bounds": {
      bounds: Object.fromEntries(columns.map((name, j) => [name, range(j)])),
    },
    'dp-sir, gradient': { bounds, solver: 'gradient' },
    'dp-sparse-sir': { bounds, method: 'dp-sparse-sir' },
  };
  const results = Object.fromEntries(Object.keys(variants).map((name) => [name, []]));
  for (let split = 0; split < SPLITS; split++) {
    const shuffled = Random.seeded(split, 'credit')
      .permutation(rows.length)
      .map((i) => rows[i]);
    const [train, test] = [shuffled.slice(0, TRAINING_ROWS), shuffled.slice(TRAINING_ROWS)].map((part) => ({
      x: part.map((row) => row.slice(0, -1)),
      y: part.map((row) => row.at(-1)),
      columns,
    }));
    const heldOut = async (options) =>
      auc(transform(await fit(train, { dimension: 1, ...options }), test).getColumn(0), test.y);
    const exact = await heldOut({ method: 'sir' });
    for (const [name, options] of Object.entries(variants)) {
      for (let i = 0; i < RUNS; i++)
        results[name].push([exact, await heldOut({ epsilon: 1, delta: 1e-5, ...options })]);
    }
  }
  const row = table(
    `Credit default, held-out AUC at epsilon 1, ${SPLITS} splits of ${RUNS} runs`,
    'fit',
    'private',
    'exact sir',
    'median gap',
    'worst gap',
  );
  const gaps = Object.entries(results).map(([name, pairs]) => {
    const gap = pairs.map(([exact, noisy]) => exact - noisy);
    const figures = [
      median(pairs.map(([, noisy]) => noisy)),
      median(pairs.map(([exact]) => exact)),
      median(gap),
      Math.max(...gap),
    ];
    row(name, ...figures.map((figure) => figure.toFixed(3)));
    return median(gap);
  });
  return verdict("dp-sir's gap", gaps[0].toFixed(3), 'under 0.02', gaps[0] < 0.02);
}
