import { heldOut, peers } from './real-tables-data.js';
import { mean, table, verdict } from './report.js';

const geometric = (values) => Math.exp(mean(values.map(Math.log)));

export async function run() {
  if (!peers) {
    console.log('\nSkipped the real tables: ../shared/real-tables is absent.');
    return true;
  }
  const row = table(
    "Held-out squared error, over pooled glmnet's",
    'table',
    'default',
    'without --train',
    'shrinkage=never',
    'forest',
    'K',
    'columns',
  );
  const ratios = [];
  for (const [name, { glmnet, forest }] of Object.entries(peers)) {
    const [{ own, pooled, models }, sparse] = [
      await heldOut(name),
      await heldOut(name, { shrinkage: 'never' }),
    ];
    ratios.push([own, pooled, sparse.own, forest].map((error) => error / glmnet));
    const sizes = [models.map(({ dimension }) => dimension), models.map(({ selected }) => selected.length)];
    row(
      name,
      ...ratios.at(-1).map((ratio) => ratio.toFixed(3)),
      ...sizes.map((each) => mean(each).toFixed(1)),
    );
  }
  const means = ratios[0].map((_, c) => geometric(ratios.map((each) => each[c])));
  row('geometric mean', ...means.map((ratio) => ratio.toFixed(3)), '', '');
  const worst = Math.max(...ratios.map(([own]) => own));
  return [
    verdict('geometric mean', means[0].toFixed(3), 'at most 0.97', means[0] <= 0.97),
    verdict('worst table', worst.toFixed(3), 'at most 1.02', worst <= 1.02),
  ].every(Boolean);
}
