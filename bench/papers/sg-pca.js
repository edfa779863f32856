// After Zhang and She's Table 2, which gives neither its signal strengths nor its loadings. So the figures are held
// against a plain implementation's on these designs.
import { fit } from 'fedslice';
import { Matrix, QR } from 'ml-matrix';
import { Random } from '../../dist/core/src/base/random.js';
import { drawCell } from '../../test/support/cells.js';
import { largestAngle } from '../angles.js';
import { cellTiming, directionsOf, normalRows, threeSites } from './support.js';

const method = 'sg-pca';
const [ROWS, COLUMNS] = [100, 200];

const SETTINGS = {
  a: {
    options: { dimension: 1, pattern: 'element', sparsity: 10 },
    loadings: () => Matrix.ones(10, 1).div(Math.sqrt(10)),
  },
  c: {
    options: { dimension: 4, pattern: 'group', sparsity: 80 },
    loadings: (random) => new QR(new Matrix(normalRows(random, 40, 4))).orthogonalMatrix,
  },
};

const VARIANTS = { plain: { ridge: 0, accelerated: false, screening: false }, defaults: {} };

/** The whole budget is used, so the share of false positives follows from the share missed. */
function cell(setting, family, strength, variant, runs, figures) {
  const { options, loadings } = SETTINGS[setting];
  async function trial(seed) {
    const random = Random.seeded(seed, method);
    const active = loadings(random);
    const truth = Matrix.zeros(options.dimension, COLUMNS).setSubMatrix(active.transpose(), 0, 0);
    const theta = new Matrix(normalRows(random, ROWS, options.dimension)).mmul(truth).mul(strength);
    const x = theta.to2DArray().map((row) => row.map((value) => drawCell(random, family, value)));
    const model = await fit(threeSites({ x }), {
      method,
      family,
      standardize: family !== 'gaussian' || variant !== 'plain',
      masks: false,
      ...options,
      ...VARIANTS[variant],
    });
    const { variances } = model.latent;
    const directions = model.directions.map((direction) => direction.map((value, j) => value * variances[j]));
    const found = model.selected.filter((name) => Number(name.slice(1)) <= active.rows);
    return {
      angle: largestAngle(directionsOf({ ...model, directions }, COLUMNS), truth.to2DArray()),
      'missed, %': 100 * (1 - found.length / active.rows),
    };
  }
  for (const figure of Object.values(figures)) figure.against = 'reference';
  return { method, design: `(${setting}) ${family}, ${variant}`, runs, trial, figures };
}

export const cells = Object.keys(VARIANTS).flatMap((variant) => [
  cell('c', 'gaussian', 10, variant, 20, {
    angle: { paper: 0.16, reference: 7.7, referenceSe: 0.13 },
    'missed, %': { paper: 0, reference: 0 },
  }),
  cell('c', 'bernoulli', 10, variant, 20, {
    angle: { paper: 28.03, reference: 24.5, referenceSe: 0.45 },
    'missed, %': { paper: 0.15, reference: 0.12 },
  }),
  cell('a', 'bernoulli', 5, variant, 40, {
    angle: { paper: 21.17, reference: 29, referenceSe: 3.6 },
    'missed, %': { paper: 15.48, reference: 8.5 },
  }),
  cell('c', 'poisson', 2, variant, 20, {
    angle: { paper: 87.97, reference: 38.1, referenceSe: 0.76 },
    'missed, %': { paper: 57.06, reference: 3 },
  }),
]);

export const timings = [cellTiming({ method }, 'bernoulli', 50)];
