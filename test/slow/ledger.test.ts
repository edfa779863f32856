import { readFileSync } from 'node:fs';
import { afterAll, expect, it } from 'vitest';
import { rhoFor } from '../../dist/core/src/privacy/accountant.js';
import { sites } from '../support/data.js';
import { csvOf, deploy, FAULTS, fedslice, trafficClock } from '../support/deployment.js';

const SHARES = [0.01, 0.03, 0.06, 0.09, 0.12, 0.15, 0.2, 0.5, 0.8];
const clock = trafficClock();
const deployment = await deploy(sites().map(csvOf), {
  relays: clock,
  bounds: [-6, 6],
  policy: { budget: { epsilon: 100 } },
});
afterAll(deployment.close);

const lines = (name) =>
  readFileSync(deployment.path(`site-1/${name}`), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
// Given cuts and a small budget, the number of rounds hardly varies.
const job = (noise) => () => deployment.analyst.fit({ epsilon: 1, noise, cuts: [0] });
const { packets } = await clock.during(job('sites'));

async function strike(noise, share, fault) {
  let struck;
  const { result } = await clock.during(
    job(noise),
    Math.ceil(share * 0.6 * packets),
    () => (struck = FAULTS[fault](deployment, 1)),
  );
  expect(struck).toBeDefined();
  await struck;
  await deployment.online();
  return result;
}

it('a site that is killed at any point of a job pays for it once, before its first answer', async () => {
  for (const share of SHARES) await strike('sites', share, 'kill a site');
  const { spent, charges } = JSON.parse(
    (await fedslice('budget', '--state', deployment.path('site-1'), '--json')).stdout,
  );
  expect(spent.rho).toBeCloseTo((1 + SHARES.length) * rhoFor({ epsilon: 1, delta: 1e-6 }), 12);
  const answers = lines('audit.jsonl').filter(({ event }) => event === 'answered');
  expect(charges.map((charge) => charge.job)).toEqual([...new Set(answers.map((answer) => answer.job))]);
  for (const charge of charges)
    expect(answers.find((answer) => answer.job === charge.job).time >= charge.time).toBe(true);
});

it('a coordinator that is killed goes on from its noisy releases, and no site pays again', async () => {
  const before = lines('ledger.jsonl').length;
  // Fresh noise would change the later requests, which the sites and the journal would refuse.
  for (const share of [0.6, 0.95])
    expect((await strike('coordinator', share, 'kill the coordinator')).dimension).toBeGreaterThan(0);
  expect(lines('ledger.jsonl').length).toBe(before + 2);
});
