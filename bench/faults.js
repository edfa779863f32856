import { setTimeout as sleep } from 'node:timers/promises';
import { fit } from 'fedslice';
import { Random } from '../dist/core/src/base/random.js';
import { drawSites, sparseDirection } from '../dist/core/src/fit/synthetic.js';
import { csvOf, deploy, FAULTS, modelGap, trafficClock } from '../test/support/deployment.js';
import { table, verdict } from './report.js';

const RUNS = 100;
const JOBS = [{}, { method: 'sir', aggregation: 'fedsvd' }, { refine: false }];

/** Each job gets one fault: of a seeded kind, at a seeded packet of the job and up to 5 ms after it. */
export async function run() {
  const link =
    () =>
    ([u], e) =>
      u + e;
  const sites = drawSites(
    {
      sizes: [80, 120, 200],
      truth: [sparseDirection(30, { 2: 1, 9: -1 })],
      correlation: 0.5,
      shift: 1,
      link,
    },
    1,
  );
  const clock = trafficClock();
  const deployment = await deploy(sites.map(csvOf), { relays: clock, policy: { fedsvd: true } });
  const tally = Object.fromEntries(Object.keys(FAULTS).map((kind) => [kind, { struck: 0, right: 0 }]));
  try {
    const jobs = [];
    for (const options of JOBS) {
      const { packets } = await clock.during(() => deployment.analyst.fit(options));
      jobs.push({ options, packets, expected: await fit(sites, options) });
    }
    for (let seed = 0, struck = 0; struck < RUNS && seed < 2 * RUNS; seed++) {
      const random = Random.seeded(seed, 'fault');
      const below = (count) => Math.floor(random.uniform() * count);
      const [kind, { options, packets, expected }] = [
        Object.keys(FAULTS)[below(3)],
        jobs[below(jobs.length)],
      ];
      const [site, at, afterMs] = [below(sites.length), 1 + below(packets), below(6)];
      let fault;
      const strike = () => (fault = sleep(afterMs).then(() => FAULTS[kind](deployment, site)));
      const { result } = await clock.during(
        () => deployment.analyst.fit(options).catch((error) => error),
        at,
        strike,
      );
      // Packets vary a little from run to run, so a job may end before its fault is due. It does not count.
      if (!fault) continue;
      await fault;
      await deployment.online();
      struck++;
      tally[kind].struck++;
      if (result instanceof Error) console.log(`Seed ${seed}, ${kind}: ${result.message}`);
      else if (modelGap(result, expected) <= 1e-9) tally[kind].right++;
    }
  } finally {
    await deployment.close();
  }
  const row = table('Seeded faults, with real processes', 'fault', 'jobs', 'same model as the simulation');
  for (const [kind, { struck, right }] of Object.entries(tally)) row(kind, struck, right);
  const right = Object.values(tally).reduce((total, count) => total + count.right, 0);
  return verdict('right results', right, RUNS, right === RUNS);
}
