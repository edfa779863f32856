// Each method on its paper's designs. `npm run bench -- papers` runs every file in bench/papers, and
// `METHODS=mddm,mp-sir RUNS=20` narrows that. `RUNS=0` only times them.
import { readdirSync } from 'node:fs';
import { fit } from 'fedslice';
import { repeat } from './monte-carlo.js';
import { mean, median, standardError, table, verdict } from './report.js';

const TIMED_FITS = 3;

/**
 * A figure is `{ paper, se, reference, referenceSe, higher, against }`. It is held against the paper's, or with
 * `against: 'reference'` against a plain implementation's, where that could not reproduce the paper's.
 */
function meets(values, { paper, se = 0, reference, referenceSe = 0, higher = false, against = 'paper' }) {
  const [target, spread] = against === 'paper' ? [paper, se] : [reference, referenceSe];
  const shortfall = (higher ? -1 : 1) * (mean(values) - target);
  return shortfall <= 2 * Math.hypot(standardError(values), spread) + 1e-12;
}

/** A cell is `{ method, design, runs, trial(seed) → { measure: value }, figures: { measure: figure } }`. */
async function accuracy(cells) {
  const row = table(
    "Beside the papers' figures",
    'method',
    'design',
    'measure',
    'ours',
    's.e.',
    'paper',
    'reference',
    'runs',
    'met',
  );
  const met = [];
  for (const { method, design, runs, trial, figures } of cells) {
    const count = Number(process.env.RUNS ?? runs);
    const found = await repeat(count, (run) => trial(Number(process.env.FIRST_SEED ?? 0) + run));
    for (const [measure, figure] of Object.entries(figures)) {
      const { paper = '', reference = '', higher, against } = figure;
      met.push(meets(found[measure], figure));
      row(
        ...[method, design, `${measure} ${higher ? '↑' : '↓'}`, mean(found[measure]).toPrecision(3)],
        ...[
          standardError(found[measure]).toPrecision(1),
          paper,
          against === 'reference' ? `**${reference}**` : reference,
        ],
        ...[count, met.at(-1) ? 'yes' : '**no**'],
      );
    }
  }
  const count = met.filter(Boolean).length;
  return verdict(
    'within two standard errors or better:',
    `${count} of ${met.length}`,
    'all',
    count === met.length,
  );
}

/** A timing is `{ options, size, seconds, draw() → sites }`, where `seconds` is the target. */
async function speed(timings) {
  const row = table(
    'A default fit over three sites, masks on',
    'method',
    'rows x columns',
    'first s',
    'median s',
    'rounds',
    'MB sent',
  );
  let slowest = 0;
  for (const { options, size, seconds, draw } of timings) {
    const sites = draw();
    const { time, rounds, bytes } = await repeat(TIMED_FITS, async () => {
      const start = performance.now();
      const { rounds, bytes } = (await fit(sites, options)).diagnostics;
      return { time: (performance.now() - start) / 1000, rounds, bytes };
    });
    slowest = Math.max(slowest, Math.max(...time) / seconds);
    row(
      options.method,
      size,
      time[0].toFixed(2),
      median(time).toFixed(2),
      rounds[0],
      (bytes[0] / 1e6).toFixed(2),
    );
  }
  return verdict('the slowest fit over its limit', slowest.toFixed(2), 'under 1', slowest < 1);
}

export async function run() {
  const wanted = process.env.METHODS?.split(',');
  const files = readdirSync(new URL('papers', import.meta.url)).filter((file) => file !== 'support.js');
  const chosen = files.filter((file) => wanted?.includes(file.replace('.js', '')) ?? true);
  const modules = await Promise.all(chosen.map((file) => import(`./papers/${file}`)));
  const fast = await speed(modules.flatMap(({ timings }) => timings));
  if (process.env.RUNS === '0') return fast;
  return (await accuracy(modules.flatMap(({ cells }) => cells))) && fast;
}
