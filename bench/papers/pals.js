// Soale and Dong: Table 2 (linear) and Table 4 (kernel), with n = 100, p = 10 and the true K.
import { fit, transform } from 'fedslice';
import { Random } from '../../dist/core/src/base/random.js';
import { estimationError, sparseDirection } from '../../dist/core/src/fit/synthetic.js';
import { mean } from '../report.js';
import { normalRows, threeSites, timing } from './support.js';

const [ROWS, COLUMNS] = [100, 10];
const spanOf = (...directions) => directions.map((loadings) => sparseDirection(COLUMNS, loadings));
const FIRST_TWO = spanOf({ 0: 1 }, { 1: 1 });

const MODELS = {
  I: { truth: FIRST_TWO, link: ([a, b], e) => a / (0.5 + (b + 1.5) ** 2) + e },
  II: {
    truth: spanOf({ 0: 1, 1: 1 }, { 2: 1, 3: 1 }),
    link: ([a, b, c, d], e) => 3 * Math.sin((a + b) / 4) + 3 * Math.sin((c + d) / 4) + e,
  },
  III: { truth: FIRST_TWO, link: ([a, b], e) => a + 0.5 * Math.exp(0.15 * b) * e },
};

function linear(name, correlation, options, error) {
  const { truth, link } = MODELS[name];
  return {
    method: 'pals',
    design: `${name}${correlation ? ', AR' : ''}, ${options.tune ?? `cost ${options.cost}`}`,
    runs: 100,
    figures: { error },
    async trial(seed) {
      const random = Random.seeded(seed, 'pals');
      const x = normalRows(random, ROWS, COLUMNS, correlation);
      const y = x.map((row) => link(row, random.normal()));
      const model = await fit(threeSites({ x, y }), {
        method: 'pals',
        dimension: 2,
        masks: false,
        ...options,
      });
      return { error: estimationError(model, truth) };
    },
  };
}

function centredDistances(points) {
  const distances = points.map((a) => points.map((b) => Math.hypot(...a.map((value, j) => value - b[j]))));
  const means = distances.map(mean);
  const overall = mean(means);
  return distances.flatMap((row, i) => row.map((value, j) => value - means[i] - means[j] + overall));
}

function squaredDistanceCorrelation(first, second) {
  const [a, b] = [first, second].map(centredDistances);
  const product = (u, v) => mean(u.map((value, k) => value * v[k]));
  return product(a, b) / Math.sqrt(product(a, a) * product(b, b));
}

/** The paper's N(0, 0.2) is read as a variance. Scores are judged on the training rows, as there. */
function kernel(design, truthOf, link, figure) {
  return {
    method: 'pals',
    design: `${design}, exact kernel`,
    runs: 40,
    figures: { dcor: { ...figure, se: 0.004, referenceSe: 0.01, higher: true, against: 'reference' } },
    async trial(seed) {
      const random = Random.seeded(seed, 'pals');
      const x = normalRows(random, ROWS, COLUMNS);
      const truth = x.map(truthOf);
      const y = truth.map((row) => link(row, Math.sqrt(0.2) * random.normal()));
      const options = { kernel: 'gaussian', map: 'exact', components: ROWS / 2, dimension: truth[0].length };
      const model = await fit({ x, y }, { method: 'pals', masks: false, ...options });
      return { dcor: squaredDistanceCorrelation(truth, transform(model, { x }).to2DArray()) };
    },
  };
}

export const cells = [
  linear('I', 0, { cost: 0.1 }, { paper: 1.283, se: 0.021, reference: 1.256 }),
  linear('I', 0.5, { cost: 0.1 }, { paper: 1.424, se: 0.02, reference: 1.429 }),
  linear('II', 0, { cost: 0.1 }, { paper: 1.35, se: 0.012, reference: 1.347 }),
  linear('III', 0, { cost: 100 }, { paper: 1.203, se: 0.017, reference: 1.187 }),
  linear('I', 0, { tune: 'dcor' }, { paper: 1.316, se: 0.022, reference: 1.336 }),
  linear('I', 0.5, { tune: 'dcor' }, { paper: 1.454, se: 0.018, reference: 1.459 }),
  linear('II', 0, { tune: 'dcor' }, { paper: 1.357, se: 0.012, reference: 1.348 }),
  linear('III', 0, { tune: 'dcor' }, { paper: 1.264, se: 0.016, reference: 1.264 }),
  kernel(
    'IV',
    ([a, b]) => [Math.hypot(a, b)],
    ([r], e) => Math.sqrt(r) * Math.log(Math.sqrt(r)) + 0.5 * e,
    { paper: 0.75, reference: 0.7 },
  ),
  kernel(
    'V',
    ([a, b]) => [Math.hypot(a, b), Math.sin(b)],
    ([r, s], e) => r ** 2 + 0.5 * s * e,
    { paper: 0.605, reference: 0.54 },
  ),
];

export const timings = [timing({ method: 'pals' }, 20)];
