import { setTimeout as sleep } from 'node:timers/promises';
import { drawSites, sparseDirection } from '../dist/core/src/fit/synthetic.js';
import { csvOf, deploy, until } from '../test/support/deployment.js';
import { table, verdict } from './report.js';

const ENDLESS = { method: 'fourier', frequencies: 100_000, selector: 'permutation', replicates: 1000 };

async function seconds(task) {
  const start = performance.now();
  await task();
  return (performance.now() - start) / 1000;
}

async function deployed(policy, measure) {
  const link =
    () =>
    ([u], e) =>
      u + e;
  const design = {
    sizes: [20_000, 20_000, 20_000],
    truth: [sparseDirection(10, { 2: 1 })],
    correlation: 0.5,
    shift: 0,
    link,
  };
  const deployment = await deploy(drawSites(design, 1).map(csvOf), { policy });
  try {
    return await measure(deployment);
  } finally {
    await deployment.close();
  }
}

async function refusal({ analyst }) {
  let rule;
  const took = await seconds(() => analyst.fit(ENDLESS).catch((error) => (rule = error.rule)));
  if (rule !== 'maxWork') throw new Error('The job was not refused for its work.');
  return took;
}

async function cancelling({ analyst, sites }) {
  const id = await analyst.submit(ENDLESS);
  await sleep(5000);
  return seconds(async () => {
    await analyst.cancel(id);
    await until(() => sites.every(({ stderr }) => stderr.includes('"outcome":"cancelled"')));
  });
}

/** A job that would take days, on three sites of 20,000 x 10. */
export async function run() {
  const [refused, cancelled] = [await deployed({}, refusal), await deployed({ maxWork: 1e9 }, cancelling)];
  const row = table('Stopping a job', 'from', 'to', 's');
  row('submitting, as a first job', 'the refusal', refused.toFixed(2));
  row('cancelling, with the limit lifted', 'its end at every site', cancelled.toFixed(2));
  return [
    verdict('seconds to refuse', refused.toFixed(2), 1, refused < 1),
    verdict('seconds to stop', cancelled.toFixed(2), 2, cancelled < 2),
  ].every(Boolean);
}
