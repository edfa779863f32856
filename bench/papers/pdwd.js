import { fit, transform } from 'fedslice';
import { fromRows } from '../../dist/core/src/math/linalg/dense.js';
import { subspaceDistance } from '../../dist/core/src/math/linalg/subspace.js';
import { Random } from '../../dist/core/src/base/random.js';
import { directionsOf, normalRows, shareError, threeSites, timing } from './support.js';

const method = 'pdwd';

const AXES = [[1], [0, 1]];
const MODELS = {
  I: { truth: [[1, 1]], mean: ([a, b]) => a + b },
  II: { truth: AXES, mean: ([a, b]) => a / (0.5 + (b + 1) ** 2) },
  III: { truth: AXES, mean: ([a, b]) => a * (a + b + 1) },
  radial: { mean: ([a, b]) => Math.hypot(a, b) * Math.log(Math.hypot(a, b)) },
};

function fiveSites({ x, y }) {
  const part = (values, s) => values.slice((s * x.length) / 5, ((s + 1) * x.length) / 5);
  return [0, 1, 2, 3, 4].map((s) => ({ x: part(x, s), y: part(y, s) }));
}

function draw(seed, model, rows, columns) {
  const random = Random.seeded(seed, `pdwd ${model}`);
  const x = normalRows(random, rows, columns);
  return { x, y: x.map((row) => MODELS[model].mean(row) + 0.2 * random.normal()) };
}

/** The thesis gives the mean and standard deviation of 100 runs. */
function cell(table, model, [rows, columns], runs, [paper, sd, reference], options = {}) {
  const truth = MODELS[model].truth.map((start) => Array.from({ length: columns }, (_, j) => start[j] ?? 0));
  const split = options.combine ? fiveSites : threeSites;
  async function trial(seed) {
    const sites = split(draw(seed, model, rows, columns));
    const fitted = await fit(sites, { method, dimension: truth.length, masks: false, ...options });
    return { distance: subspaceDistance(fromRows(directionsOf(fitted, columns)), fromRows(truth)) };
  }
  const design = [`Table ${table}`, model, `${rows} x ${columns}`, ...Object.values(options)].join(', ');
  return { method, design, runs, trial, figures: { distance: { paper, se: sd / 10, reference } } };
}

function ladleCell(model, paper) {
  async function trial(seed) {
    const { dimension } = await fit(threeSites(draw(seed, model, 100, 10)), { method, seed, masks: false });
    return { 'right K': Number(dimension === MODELS[model].truth.length) };
  }
  const figure = { paper, se: shareError(paper, 100), reference: 1, higher: true };
  return { method, design: `Table 3.1, ${model}, 100 x 10`, runs: 50, trial, figures: { 'right K': figure } };
}

function ranks(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return values.map((value) => sorted.indexOf(value));
}

function spearman(a, b) {
  const [first, second, n] = [ranks(a), ranks(b), a.length];
  return 1 - (6 * first.reduce((total, rank, i) => total + (rank - second[i]) ** 2, 0)) / (n * (n * n - 1));
}

/** The thesis scores its training rows by a recipe that cannot score new ones, so new rows are held against the reference. */
function kernelCell(model, paper, reference) {
  async function trial(seed) {
    const options = { method, kernel: 'gaussian', map: 'exact', components: 50, dimension: 1, masks: false };
    const fitted = await fit(draw(seed, model, 100, 10), options);
    const { x } = draw(seed + 1e6, model, 500, 10);
    const scores = transform(fitted, { x }).to1DArray();
    return { 'Spearman, new rows': Math.abs(spearman(scores, x.map(MODELS[model].mean))) };
  }
  const figure = { paper, reference, referenceSe: 0.08 / Math.sqrt(20), higher: true, against: 'reference' };
  const design = `Table 4.1, ${model}, 100 x 10, exact kernel`;
  return { method, design, runs: 20, trial, figures: { 'Spearman, new rows': figure } };
}

const [SMALL, LARGE] = [
  [100, 20],
  [1000, 50],
];

export const cells = [
  cell('2.1', 'I', SMALL, 40, [0.17, 0.038, 0.179]),
  cell('2.1', 'II', SMALL, 40, [1.01, 0.156, 0.987]),
  cell('2.1', 'III', SMALL, 40, [1.31, 0.202, 1.242]),
  cell('5.4', 'II', LARGE, 10, [0.54, 0.054, 0.53]),
  cell('5.4', 'II', LARGE, 10, [0.48, 0.062, 0.483], { blocks: 5, blockMode: 'whitened' }),
  cell('5.12', 'II', LARGE, 10, [0.42, 0.067, 0.422], { blocks: 5, blockMode: 'raw' }),
  cell('5.9', 'I', [100, 200], 10, [0.39, 0.076, 0.24], { blocks: 10, blockMode: 'raw' }),
  cell('5.4', 'II', LARGE, 10, [1.09, 0.397, 0.618], { combine: 'one-shot' }),
  ladleCell('II', 0.99),
  kernelCell('radial', 0.92, 0.65),
];

export const timings = [timing({ method }, 20)];
