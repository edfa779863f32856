// Landgraf and Lee (2015), Figures 2 to 4. They print no numbers, so the figures are those of a plain implementation.
import { fit, transform } from 'fedslice';
import { Random } from '../../dist/core/src/base/random.js';
import { mean } from '../report.js';
import { cellTiming, threeSites } from './support.js';

/** Jöhnk's method, in logarithms since the powers underflow at a small shape. */
function drawBeta(random, shape) {
  for (;;) {
    const [a, b] = [0, 1].map(() => Math.log(1 - random.uniform()) / shape);
    if (Math.exp(a) + Math.exp(b) <= 1) return 1 / (1 + Math.exp(b - a));
  }
}

/** 100 rows, each of which takes the 50 probabilities of one cluster. */
function drawClusters(seed, clusters, shape) {
  const random = Random.seeded(seed, 'logistic-pca');
  const centers = Array.from({ length: clusters }, () =>
    Array.from({ length: 50 }, () => drawBeta(random, shape)),
  );
  const truth = Array.from({ length: 100 }, () => centers[Math.floor(clusters * random.uniform())]);
  return { truth, x: truth.map((row) => row.map((chance) => Number(random.uniform() < chance))) };
}

const fitted = (x, options) =>
  fit(threeSites({ x }), { method: 'logistic-pca', mainEffects: false, masks: false, ...options });

/** The reference gives a standard deviation over 10 tables. */
const reference = (value, spread = 0) => ({
  reference: value,
  referenceSe: spread / Math.sqrt(10),
  against: 'reference',
});

async function deviances(seed) {
  const { x } = drawClusters(seed, 2, 3);
  const convex = { method: 'convex-logistic-pca' };
  const averages = [];
  for (const options of [convex, {}, { ...convex, fantopeProjected: true }])
    averages.push((await fitted(x, { dimension: 2, ...options })).diagnostics.averageDeviance);
  const [relaxed, exact, projected] = averages;
  return {
    'deviance, Fantope': relaxed,
    'deviance, rank K': exact,
    'deviance, projected Fantope': projected,
    'in that order': Number(relaxed < exact && exact < projected),
  };
}

/**
 * Over the columns that the fit kept. At φ = 0.01 a quarter are all but constant and are left out, which the reference
 * does not do. On the others alone a plain implementation gives 0.0141, 0.0026 and 0.0011 for m = 2, 3 and 5.
 */
function errorCell(shape, options, figures, runs = 30) {
  async function trial(seed) {
    const { x, truth } = drawClusters(seed, 3, shape);
    const model = await fitted(x, { dimension: 3, ...options });
    const places = model.features.map((name) => Number(name.slice(1)) - 1);
    const errors = transform(model, x, { fitted: true })
      .to2DArray()
      .flatMap((row, i) => row.map((chance, j) => (chance - truth[i][places[j]]) ** 2));
    return { 'squared error': mean(errors), 'm = 3': Number(model.diagnostics.m === 3) };
  }
  const given = Object.entries(options).map(([name, value]) => `${name} = ${value}`);
  return {
    method: 'logistic-pca',
    design: [`3 clusters, φ = ${shape}`, ...given].join(', '),
    runs,
    trial,
    figures,
  };
}

// prettier-ignore
const ERRORS = {
  0.01: { 1: [0.0708, 0.0007], 2: [0.0139, 0.0001], 3: [0.0023, 0.0001], 5: [0.0003, 0.0002] },
  1: { 1: [0.027, 0.0016], 2: [0.0122, 0.0007], 3: [0.0142, 0.0013], 5: [0.0199, 0.0019] },
  3: { 1: [0.0168, 0.0006], 2: [0.019, 0.0019], 3: [0.0266, 0.0029], 5: [0.0303, 0.0034] },
};

export const cells = [
  {
    method: 'logistic-pca, convex-logistic-pca',
    design: '2 clusters, φ = 3',
    runs: 30,
    trial: deviances,
    figures: {
      'deviance, Fantope': reference(1.036, 0.017),
      'deviance, rank K': reference(1.175, 0.025),
      'deviance, projected Fantope': reference(1.221, 0.026),
      'in that order': { paper: 1, higher: true },
    },
  },
  ...[0.01, 1, 3].flatMap((shape) =>
    Object.entries(ERRORS[shape]).map(([m, figure]) =>
      errorCell(shape, { m: Number(m) }, { 'squared error': reference(...figure) }),
    ),
  ),
  errorCell(1, { m: 3, dimension: 1 }, { 'squared error': reference(0.0535) }),
  errorCell(1, { m: 3, dimension: 5 }, { 'squared error': reference(0.0288) }),
  // Five folds of 20 rows need the guard on small groups off. The reference chose 3 in 5 of 5 tables.
  errorCell(
    1,
    { m: 'auto', minGroupRows: 1 },
    { 'm = 3': { ...reference(1), higher: true }, 'squared error': reference(0.0142, 0.0013) },
    20,
  ),
  errorCell(1, { m: 'auto' }, { 'squared error': reference(0.0142, 0.0013) }, 20),
];

export const timings = [
  cellTiming({ method: 'logistic-pca' }, 'bernoulli'),
  cellTiming({ method: 'convex-logistic-pca' }, 'bernoulli'),
];
