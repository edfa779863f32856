// Wang (2021), chapters 2 and 3. K is given, except where it is the measure.
import { fit } from 'fedslice';
import { fromRows } from '../../dist/core/src/math/linalg/dense.js';
import { crossProduct } from '../../dist/core/src/math/linalg/products.js';
import { lq } from '../../dist/core/src/math/linalg/qr.js';
import { svd } from '../../dist/core/src/math/linalg/svd.js';
import { Random } from '../../dist/core/src/base/random.js';
import { estimationError, sparseDirection } from '../../dist/core/src/fit/synthetic.js';
import { directionsOf, normalRows, shareError, threeSites, timing } from './support.js';

const forward = (rows, columns, loadings, link) => (random) => {
  const x = normalRows(random, rows, columns);
  return {
    x,
    y: x.map((row) => link(row, random)),
    truth: loadings.map((each) => sparseDirection(columns, each)),
  };
};
const EIGHT = Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 8].map((k) => [100 * k - 1, 1]));
const ROOT = Math.sqrt(7 / 8);

const m1 = forward(200, 10, [{ 0: 1, 1: 1 }], ([a, b], random) => (a + b) ** 3 + 0.4 * random.normal());
const m1a = (rows) =>
  forward(rows, 10, [{ 0: 1, 1: 1 }], ([a, b], random) => (a + b) ** 2 + 0.4 * random.normal());
const m2Of = (rows) =>
  forward(
    rows,
    10,
    [{ 0: 1 }, { 1: 1 }],
    ([a, b], random) => Math.cos(2 * a) - Math.cos(b) + 0.5 * random.normal(),
  );
const m2 = m2Of(400);
const m3 = forward(200, 6, [{ 0: 1 }, { 1: 2, 2: 1 }], ([a, b, c], random) => {
  const [e1, e2, e3, e4] = random.normals(4);
  return [1 + a * a + e1, 2 * b + c - 0.5 * e1 + Math.sqrt(0.75) * e2, e3, e4];
});
const m5 = forward(
  200,
  1000,
  [EIGHT],
  (row, random) => ROOT * Object.keys(EIGHT).reduce((total, j) => total + row[j], 0) + 1.5 * random.normal(),
);
const linear = forward(
  200,
  10,
  [{ 0: 1, 1: 1, 2: 1, 3: 1 }],
  ([a, b, c, d], random) => a + b + c + d + 0.2 * random.normal(),
);

function m4(random) {
  const y = [...random.normals(200)].map((value) => Math.SQRT1_2 * value);
  const x = y.map((value) =>
    [...random.normals(1000)].map((e, j) => ROOT * (EIGHT[j] ?? 0) * value + 0.5 * e),
  );
  return { x, y, truth: [sparseDirection(1000, EIGHT)] };
}

function measures(model, truth) {
  const columns = truth[0].length;
  if (model.dimension !== truth.length) return { 'K right': 0 };
  const found = directionsOf(model, columns);
  const cosines = svd(crossProduct(lq(fromRows(found)).basis, lq(fromRows(truth)).basis)).values;
  const [used, active] = [found, truth].map((rows) =>
    truth[0].map((_, j) => rows.some((row) => row[j] !== 0)),
  );
  const rate = (wanted) =>
    used.filter((is, j) => is && active[j] === wanted).length / active.filter((is) => is === wanted).length;
  return {
    'K right': 1,
    distance: estimationError(model, truth),
    cosine: cosines.reduce((total, cosine) => total + cosine) / cosines.length,
    TPR: rate(true),
    FPR: rate(false),
    'false columns': used.filter((is, j) => is && !active[j]).length,
  };
}

function cell(design, draw, runs, options, figures) {
  const { method = 'fourier' } = options;
  return {
    method,
    design,
    runs,
    figures,
    async trial(seed) {
      const { x, y, truth } = draw(Random.seeded(seed, 'fourier'));
      const dimension = 'K right' in figures ? 'auto' : truth.length;
      return measures(
        await fit(threeSites({ x, y }), { method, dimension, seed, masks: false, ...options }),
        truth,
      );
    },
  };
}

const kernel = { estimator: 'kernel' };
const euler = { estimator: 'euler' };
// The thesis made 100 runs.
const distance = (paper, sd, reference) => ({ distance: { paper, se: sd / 10, reference } });
const share = (paper, reference) => ({
  'K right': { paper, se: shareError(paper, 100), reference, higher: true },
});
const selection = (found, wrong, reference) => ({
  TPR: { paper: found, reference: 1, higher: true },
  FPR: { paper: wrong, reference },
});
const plain = (estimator) => ({ method: 'fourier-discrepancy', estimator, whiten: false });
const cosine = (paper, reference) => ({ cosine: { paper, reference, higher: true } });
const shuffled = { ...euler, selector: 'permutation', replicates: 20, frequencies: 1000 };
const screened = { utility: 'dcor', whiten: false, penalty: 'none', frequencies: 1000 };
const sparse = (wrong, reference, [paper, plainDistance], found) => ({
  ...distance(paper, 0, plainDistance),
  TPR: { paper: found / 8, reference: 1, higher: true },
  'false columns': { paper: wrong, reference },
});

export const cells = [
  cell('M1, euler', m1, 100, euler, distance(0.163, 0.065, 0.14)),
  cell('M1a, euler', m1a(200), 100, euler, distance(0.286, 0.069, 0.288)),
  cell('M2, euler', m2, 100, euler, distance(0.464, 0.102, 0.54)),
  cell('M3, euler', m3, 100, euler, distance(0.241, 0.078, 0.249)),
  cell('M1, kernel', m1, 100, kernel, distance(0.123, 0.031, 0.135)),
  cell('M1a, kernel', m1a(200), 100, kernel, distance(0.29, 0.07, 0.293)),
  cell('M2, kernel', m2, 100, kernel, distance(0.669, 0.243, 0.708)),
  cell('M3, kernel', m3, 100, kernel, distance(0.309, 0.109, 0.299)),
  cell('M2, default beside kernel', m2, 20, {}, distance(0.669, 0.243, 0.708)),
  cell('M2, euler, lasso', m2, 12, { ...euler, penalty: 'adaptive-lasso' }, selection(1, 0.019, 0.017)),
  cell('M2, euler, cise', m2, 12, { ...euler, penalty: 'cise' }, selection(0.998, 0.021, 0)),
  cell('M2, kernel, lasso', m2, 12, { ...kernel, penalty: 'adaptive-lasso' }, selection(0.99, 0.038, 0.017)),
  cell('M2, kernel, cise', m2, 12, { ...kernel, penalty: 'cise' }, selection(0.975, 0.013, 0)),
  cell('M1a, n = 400, permutation', m1a(400), 10, shuffled, share(0.95, 1)),
  cell('M2, n = 800, permutation', m2Of(800), 8, shuffled, share(0.93, 0.9)),
  cell('M2, n = 400, permutation', m2, 10, shuffled, {
    'K right': { paper: 0.8, reference: 0.15, referenceSe: 0.11, higher: true, against: 'reference' },
  }),
  // The true columns have the larger variance, which helps a dense fit to raw columns. Ours are standardised.
  cell('M4, euler, screen', m4, 6, { ...euler, ...screened }, distance(0.498, 0, 0.57)),
  cell('M4, kernel, screen', m4, 6, { ...kernel, ...screened }, distance(0.561, 0, 0.47)),
  cell(
    'M5, kernel, sequential',
    m5,
    3,
    { ...kernel, wide: 'sequential', frequencies: 2000 },
    {
      ...distance(0.646, 0, 0.29),
      ...selection(0.97, 0.063, 0.006),
    },
  ),
  cell('M2, icfe', m2, 20, plain('icfe'), cosine(0.955, 0.949)),
  cell('M2, ccfe', m2, 20, plain('ccfe'), cosine(0.95, 0.95)),
  cell('linear, icfe', linear, 20, plain('icfe'), cosine(0.982, 0.989)),
  cell('linear, ccfe', linear, 20, plain('ccfe'), cosine(0.976, 0.986)),
  cell('M2, ccfe, cv', m2, 20, { method: 'fourier-discrepancy', selector: 'cv' }, share(0.99, 0.97)),
  cell('M4, sparse icfe', m4, 3, { ...plain('icfe'), wide: 'none' }, sparse(1.97, 10.7, [0.183, 0.145], 8)),
  cell('M4, sparse ccfe', m4, 2, { ...plain('ccfe'), wide: 'none' }, sparse(7.34, 0, [0.489, 0.414], 7.95)),
];

export const timings = ['fourier', 'fourier-discrepancy'].map((method) => ({
  ...timing({ method }, 50),
  seconds: 10,
}));
