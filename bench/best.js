import { heldOut, peers } from './real-tables-data.js';
import { mean, table, verdict } from './report.js';

const TARGETS = { mean: 0.92, worst: 1.02, seconds: 10 };
const CANDIDATES = ['default', 'curves', 'kernel'];

const geometricMean = (values) => Math.exp(mean(values.map(Math.log)));

/** The held-out error of `best` on twelve real tables, over glmnet's on the pooled rows. */
export async function run() {
  if (!peers) {
    console.log('\nThe real tables are absent, so best is not measured.');
    return true;
  }
  const row = table(
    "Error over glmnet's",
    'table',
    'best',
    'forest',
    'claimed',
    'scores',
    ...CANDIDATES,
    's',
  );
  const results = [];
  for (const [name, { glmnet, forest }] of Object.entries(peers)) {
    const { own, seconds, models } = await heldOut(name, { method: 'best' });
    const blends = models.map(({ diagnostics }) => diagnostics.blend);
    const claimed = mean(blends.map((blend) => blend.findLast(({ weight }) => weight === 1).error));
    results.push({ best: own / glmnet, forest: forest / glmnet, seconds });
    row(
      name,
      ...[own, forest, claimed].map((error) => (error / glmnet).toFixed(3)),
      mean(models.map(({ dimension }) => dimension)).toFixed(1),
      ...CANDIDATES.map((_, c) => mean(blends.map((blend) => blend[c].weight)).toFixed(2)),
      seconds.toFixed(1),
    );
  }
  const [best, forest, seconds] = ['best', 'forest', 'seconds'].map((key) =>
    results.map((result) => result[key]),
  );
  const [typical, worst, slowest] = [geometricMean(best), Math.max(...best), Math.max(...seconds)];
  return [
    verdict('geometric mean', typical.toFixed(3), TARGETS.mean, typical <= TARGETS.mean),
    verdict(
      "against the forest's",
      typical.toFixed(3),
      geometricMean(forest).toFixed(3),
      typical < geometricMean(forest),
    ),
    verdict('worst table', worst.toFixed(3), TARGETS.worst, worst <= TARGETS.worst),
    verdict('seconds for the slowest table', slowest.toFixed(1), TARGETS.seconds, slowest < TARGETS.seconds),
  ].every(Boolean);
}
