import { repeat, trial } from './monte-carlo.js';
import { PAPER_ERRORS, paperDesign } from './paper-design.js';
import { mean, standardError, table, verdict } from './report.js';

const RUNS = 100;

export async function run() {
  const row = table(
    `The paper's design, ${RUNS} runs a cell`,
    'rows a site',
    'setting',
    'error',
    's.e.',
    'paper',
    'ratio',
    'TPR',
    'FPR',
    'right K',
    'most rounds',
  );
  const cells = [];
  for (const [rows, published] of Object.entries(PAPER_ERRORS)) {
    for (const [i, paper] of published.entries()) {
      const design = paperDesign(i + 1, Number(rows));
      const found = await repeat(RUNS, (run) => trial(design, RUNS * cells.length + run));
      const cell = {
        ratio: mean(found.error) / paper,
        fpr: mean(found.falsePositiveRate),
        rounds: Math.max(...found.rounds),
      };
      cells.push(cell);
      row(
        rows,
        i + 1,
        mean(found.error).toFixed(3),
        standardError(found.error).toFixed(3),
        paper.toFixed(3),
        cell.ratio.toFixed(2),
        mean(found.truePositiveRate).toFixed(3),
        cell.fpr.toFixed(4),
        mean(found.dimension.map((k) => Number(k === design.truth.length))).toFixed(2),
        cell.rounds,
      );
    }
  }
  const worst = (key) => Math.max(...cells.map((cell) => cell[key]));
  const geometric = Math.exp(mean(cells.map(({ ratio }) => Math.log(ratio))));
  return [
    verdict('worst ratio', worst('ratio').toFixed(2), 'at most 0.8', worst('ratio') <= 0.8),
    verdict('geometric mean of the ratios', geometric.toFixed(2), 'at most 0.42', geometric < 0.425),
    verdict('worst false positive rate', worst('fpr').toFixed(4), 'under 0.002', worst('fpr') < 0.002),
    verdict('most rounds', worst('rounds'), 'at most 80', worst('rounds') <= 80),
  ].every(Boolean);
}
