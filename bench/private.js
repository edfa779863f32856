import { fit } from 'fedslice';
import { estimationError } from '../dist/core/src/fit/synthetic.js';
import { repeat } from './monte-carlo.js';
import { DENSE_CELLS, drawPrivateDesign, SPARSE_CELLS } from './private-design.js';
import { median, table, verdict } from './report.js';

const RUNS = 200;
const GRADIENT_RUNS = 25;
const SITES = 10;

/** The median errors of each cell. Noise at the coordinator does not depend on the split, so it takes one site. */
async function cells(title, method, designs, firstSeed) {
  const row = table(
    `${title}, ${RUNS} runs a cell`,
    ...[
      'rows',
      'columns',
      'model',
      'error',
      'paper',
      'ratio',
      'reference',
      `noise at ${SITES} sites`,
      `gradient, ${GRADIENT_RUNS} runs`,
    ],
  );
  const found = [];
  for (const [i, cell] of designs.entries()) {
    const errors = await repeat(RUNS, async (run) => {
      const { split, truth, options } = drawPrivateDesign(cell, firstSeed + RUNS * i + run);
      const error = async (sites, more) =>
        estimationError(await fit(split(sites), { ...options, method, ...more }), truth);
      return {
        central: await error(1),
        sites: await error(SITES, { noise: 'sites', honestSites: SITES - 1 }),
        gradient: run < GRADIENT_RUNS ? await error(1, { solver: 'gradient' }) : NaN,
      };
    });
    const [rows, columns, model, paper, reference] = cell;
    const [error, sites, gradient] = [
      errors.central,
      errors.sites,
      errors.gradient.slice(0, GRADIENT_RUNS),
    ].map(median);
    row(
      rows,
      columns,
      model,
      ...[error, paper, error / paper, reference, sites, gradient].map((figure) => figure.toFixed(3)),
    );
    found.push({ paper: error / paper, reference: error / reference, sites: sites / error });
  }
  return (key) => Math.max(...found.map((cell) => cell[key]));
}

export async function run() {
  const dense = await cells('dp-sir', 'dp-sir', DENSE_CELLS, 0);
  const sparse = await cells('dp-sparse-sir', 'dp-sparse-sir', SPARSE_CELLS, 10_000);
  const atMost = (label, worst, limit) =>
    verdict(label, worst.toFixed(2), `at most ${limit}`, worst <= limit);
  return [
    atMost('dense, worst ratio to the paper', dense('paper'), 0.5),
    atMost('dense, worst ratio of noise at the sites to noise at the coordinator', dense('sites'), 1.2),
    atMost('sparse, worst ratio to the reference', sparse('reference'), 1.1),
    atMost('sparse, worst ratio to the paper', sparse('paper'), 1),
  ].every(Boolean);
}
