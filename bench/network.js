import { fit } from 'fedslice';
import { drawSites, sparseDirection } from '../dist/core/src/fit/synthetic.js';
import { csvOf, deploy, fedslice, modelGap } from '../test/support/deployment.js';
import { paperDesign } from './paper-design.js';
import { median, table, verdict } from './report.js';

const WIDE = {
  ...paperDesign(1, 100),
  sizes: Array(5).fill(100),
  truth: [sparseDirection(2000, { 0: 1, 1: 1, 2: 1 })],
};

const CASES = [
  { name: '10 sites, 150 columns, K = 1', design: paperDesign(1, 100), repeats: 7, targeted: true },
  { name: '10 sites, 150 columns, K = 2', design: paperDesign(3, 100), repeats: 7, targeted: true },
  { name: 'K = 1 with 50 ms each way', design: paperDesign(1, 100), repeats: 3, relays: { delayMs: 50 } },
  {
    name: '50 sites, 150 columns',
    design: { ...paperDesign(1, 100), sizes: Array(50).fill(100) },
    repeats: 1,
  },
  { name: '5 sites, 2,000 columns', design: WIDE, repeats: 3 },
  { name: 'the same, pca on the whole covariance', design: WIDE, repeats: 1, options: { method: 'pca' } },
];

async function timed(task) {
  const start = performance.now();
  const result = await task();
  return { result, seconds: (performance.now() - start) / 1000 };
}

/** The commands are timed whole. The library is timed in a process that has run the fit before. */
export async function run() {
  const row = table(
    'Over the network, on loopback',
    'case',
    'rounds',
    'MB',
    '`fit` s',
    'first `submit` s',
    'later `submit` s',
    'library, simulated s',
    'library, networked s',
  );
  const ratios = { first: [], later: [], library: [] };
  let same = true;
  for (const { name, design, repeats, relays, options = {}, targeted } of CASES) {
    const sites = drawSites(design, 1);
    const deployment = await deploy(sites.map(csvOf), { relays });
    try {
      const flags = ['--response', 'y', '--json', '--method', options.method ?? 'fedssir'];
      const submit = () => fedslice(...deployment.command('submit', ...flags));
      const first = await timed(submit);
      const model = JSON.parse(first.result.stdout);
      same &&= modelGap(model, await fit(sites, options)) <= 1e-9;
      const tasks = [
        () => fedslice('fit', ...deployment.files, ...flags),
        submit,
        () => fit(sites, options),
        () => deployment.analyst.fit(options),
      ];
      const times = tasks.map(() => []);
      for (let repeat = 0; repeat < repeats; repeat++) {
        for (const [t, task] of tasks.entries()) times[t].push((await timed(task)).seconds);
      }
      const [command, later, simulated, networked] = times.map(median);
      row(
        name,
        model.diagnostics.rounds,
        (model.diagnostics.bytes / 1e6).toFixed(1),
        ...[command, first.seconds, later, simulated, networked].map((time) => time.toFixed(2)),
      );
      if (!targeted) continue;
      ratios.first.push(first.seconds / command);
      ratios.later.push(later / command);
      ratios.library.push(networked / simulated);
    } finally {
      await deployment.close();
    }
  }
  const ratio = (label, values) =>
    verdict(label, Math.max(...values).toFixed(2), 'at most 2', Math.max(...values) <= 2);
  return [
    verdict("every model equal to the simulation's:", same, true, same),
    ratio('first submit over fit', ratios.first),
    ratio('later submit over fit', ratios.later),
    ratio('library, networked over simulated', ratios.library),
  ].every(Boolean);
}
