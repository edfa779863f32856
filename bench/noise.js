import { repeat, trial } from './monte-carlo.js';
import { NOISE_DESIGNS } from './other-designs.js';
import { mean, table, verdict } from './report.js';

const RUNS = 200;

export async function run() {
  const row = table(`A response of pure noise, ${RUNS} runs each`, 'design', 'nothing found');
  const shares = [];
  for (const [name, draw] of Object.entries(NOISE_DESIGNS)) {
    const { dimension } = await repeat(RUNS, (run) => trial(draw(0), RUNS * shares.length + run));
    shares.push(mean(dimension.map((k) => Number(k === 0))));
    row(name, shares.at(-1).toFixed(3));
  }
  const lowest = Math.min(...shares);
  return verdict('lowest share', lowest.toFixed(3), 'at least 0.95', lowest >= 0.95);
}
