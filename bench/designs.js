import { repeat, trial } from './monte-carlo.js';
import { SIGNAL_DESIGNS } from './other-designs.js';
import { mean, table, verdict } from './report.js';

const RUNS = 50;

export async function run() {
  const row = table(
    `Other designs, in mixed units, ${RUNS} runs each`,
    'design',
    'error',
    'TPR',
    'FPR',
    'right K',
    'converged',
  );
  const cells = [];
  for (const [name, draw] of Object.entries(SIGNAL_DESIGNS)) {
    const found = await repeat(RUNS, (run) => {
      const seed = RUNS * cells.length + run;
      return trial(draw(seed), seed, { mixedUnits: true });
    });
    const right = mean(found.dimension.map((k) => Number(k === draw(0).truth.length)));
    cells.push({ right, fpr: mean(found.falsePositiveRate) });
    row(
      name,
      mean(found.error).toFixed(3),
      mean(found.truePositiveRate).toFixed(3),
      mean(found.falsePositiveRate).toFixed(4),
      right.toFixed(2),
      mean(found.converged.map(Number)).toFixed(2),
    );
  }
  const [right, fpr] = [
    Math.min(...cells.map((cell) => cell.right)),
    Math.max(...cells.map((cell) => cell.fpr)),
  ];
  return [
    verdict('lowest share with the right K', right.toFixed(2), 'at least 0.9', right >= 0.9),
    verdict('worst false positive rate', fpr.toFixed(4), 'at most 0.005', fpr <= 0.005),
  ].every(Boolean);
}
