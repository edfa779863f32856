import { fit } from 'fedslice';
import { drawSites } from '../dist/core/src/fit/synthetic.js';
import { repeat } from './monte-carlo.js';
import { paperDesign } from './paper-design.js';
import { median, table, verdict } from './report.js';

const RUNS = 11;

async function timed(sites, options) {
  const start = performance.now();
  const { diagnostics } = await fit(sites, options);
  return { seconds: (performance.now() - start) / 1000, ...diagnostics };
}

export async function run() {
  const row = table(
    `10 sites x 100 rows x 150 columns, ${RUNS} fits a setting`,
    'setting',
    'median s',
    'slowest s',
    'masks on / off',
    'rounds',
    'MB sent',
  );
  const [times, medians] = [[], []];
  for (let setting = 1; setting <= 6; setting++) {
    const found = await repeat(RUNS, async (run) => {
      const sites = drawSites(paperDesign(setting, 100), 100 * setting + run);
      const masked = await timed(sites, {});
      return { ...masked, ratio: masked.seconds / (await timed(sites, { masks: false })).seconds };
    });
    times.push(...found.seconds);
    medians.push(median(found.seconds));
    row(
      setting,
      median(found.seconds).toFixed(2),
      Math.max(...found.seconds).toFixed(2),
      median(found.ratio).toFixed(1),
      median(found.rounds),
      (median(found.bytes) / 1e6).toFixed(1),
    );
  }
  console.log(`\nThe first fit, before the code is compiled, took ${times[0].toFixed(2)} s.`);
  const [slowest, typical] = [Math.max(...times), Math.max(...medians)];
  return [
    verdict('slowest fit with masks on', `${slowest.toFixed(2)} s`, 'under 1 s', slowest < 1),
    verdict("slowest setting's median", `${typical.toFixed(3)} s`, 'at most 0.25 s', typical <= 0.25),
  ].every(Boolean);
}
