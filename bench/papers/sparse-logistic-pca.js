// Lee, Huang and Hu (2010), Tables 1 to 3. The paper does not print its baseline variance of the scores.
import { fit } from 'fedslice';
import { Random } from '../../dist/core/src/base/random.js';
import { drawCell } from '../../test/support/cells.js';
import { largestAngle } from '../angles.js';
import { cellTiming, directionsOf, normalRows, threeSites } from './support.js';

const method = 'sparse-logistic-pca';
const BASELINE = { 200: 37, 500: 57 };

function cell(columns, label, options, runs, figures) {
  const truth = [0, 1].map((k) =>
    Array.from({ length: columns }, (_, j) => Number(Math.floor(j / 20) === k)),
  );
  const spreads = [3, 2].map((ratio) => Math.sqrt(ratio * BASELINE[columns]));
  async function trial(seed) {
    const random = Random.seeded(seed, method);
    const x = normalRows(random, 100, 2).map(([u, v]) =>
      truth[0].map((first, j) =>
        drawCell(random, 'bernoulli', spreads[0] * u * first + spreads[1] * v * truth[1][j]),
      ),
    );
    const model = await fit(threeSites({ x }), { method, dimension: 2, masks: false, ...options });
    const strays = model.selected.filter((name) => Number(name.slice(1)) > 40);
    return {
      angle: largestAngle(directionsOf(model, columns), truth),
      'false positives, %': (100 * strays.length) / (columns - 40),
      'K = 2': Number(model.dimension === 2),
    };
  }
  return { method, design: `d = ${columns}, ${label}`, runs, trial, figures };
}

export const cells = [
  cell(200, 'rho = 0, ridge = 0', { rho: 0, ridge: 0 }, 30, {
    angle: { paper: 12.53, se: 0.12, reference: 12.9 },
  }),
  cell(200, 'rho = 1.5^-12, ridge = 0', { rho: 1.5 ** -12, ridge: 0 }, 30, {
    angle: { reference: 5.1, referenceSe: 0.11, against: 'reference' },
  }),
  cell(200, 'tune = bic, ridge = 0', { tune: 'bic', ridge: 0 }, 30, {
    angle: { paper: 5.86, se: 0.12, reference: 6.5 },
    'false positives, %': { paper: 45.05, se: 1.54, reference: 42 },
  }),
  cell(200, 'selector = bic, ridge = 0', { dimension: 'auto', selector: 'bic', ridge: 0 }, 10, {
    'K = 2': { paper: 0.95, se: 0.022, higher: true },
  }),
  cell(200, 'defaults', { dimension: 'auto' }, 30, {
    angle: { paper: 5.86, se: 0.12 },
    'false positives, %': { paper: 45.05, se: 1.54 },
    'K = 2': { paper: 0.95, se: 0.022, higher: true },
  }),
  cell(500, 'tune = bic, ridge = 0', { tune: 'bic', ridge: 0 }, 15, {
    angle: { paper: 4.73, se: 0.12, reference: 5.8, referenceSe: 0.31, against: 'reference' },
    'false positives, %': { paper: 14.83, se: 0.74, reference: 19, referenceSe: 2.1, against: 'reference' },
  }),
];

export const timings = [cellTiming({ method }, 'bernoulli', 50)];
