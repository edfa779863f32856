// Mai, Shao, Wang and Zhang: models 1, 7 and 9, with the true sparsity and K, as the paper runs them.
import { fit } from 'fedslice';
import { Random } from '../../dist/core/src/base/random.js';
import { estimationError, sparseDirection } from '../../dist/core/src/fit/synthetic.js';
import { normalRows, threeSites, timing } from './support.js';

const ROWS = 200;
const firstSix = (columns) => Array.from({ length: columns }, (_, j) => (j < 6 ? 1 / Math.sqrt(6) : 0));

const singleIndex = (correlation) => (random) => {
  const truth = [firstSix(200)];
  const x = normalRows(random, ROWS, 200, correlation);
  const indices = x.map((row) => row.reduce((total, value, j) => total + value * truth[0][j], 0));
  return { truth, x, y: indices.map((u) => u + Math.sin(u) + random.normal()) };
};

function linearResponses(random) {
  const x = normalRows(random, ROWS, 100);
  const y = x.map(([x1, x2, x3]) => {
    const [e1, e2, e3, e4] = random.normals(4);
    return [x1 + e1, 2 * x2 + x3 - 0.5 * e1 + Math.sqrt(0.75) * e2, e3, e4];
  });
  return { truth: [sparseDirection(100, { 0: 1 }), sparseDirection(100, { 1: 2, 2: 1 })], x, y };
}

function inverseModel(random) {
  const [truth, y] = [[firstSix(100)], normalRows(random, ROWS, 4)];
  const x = y.map(([y1, y2, y3]) =>
    truth[0].map((loading) => loading * (Math.sin(y1) / 3 + (2 * Math.exp(y2)) / 3 + y3) + random.normal()),
  );
  return { truth, x, y };
}

function cell(design, draw, options, error) {
  return {
    method: 'mddm',
    design,
    runs: 100,
    figures: { error },
    async trial(seed) {
      const { truth, x, y } = draw(Random.seeded(seed, 'mddm'));
      const dimension = truth.length;
      const model = await fit(threeSites({ x, y }), { method: 'mddm', dimension, masks: false, ...options });
      return { error: (100 * estimationError(model, truth)) / Math.sqrt(2 * dimension) };
    },
  };
}

export const cells = [
  cell('model 1', singleIndex(0), { sparsity: 6 }, { paper: 10.3, se: 0.1, reference: 9.7 }),
  cell('model 1, AR', singleIndex(0.5), { sparsity: 6 }, { paper: 17.6, se: 0.2, reference: 16.7 }),
  cell(
    'model 7, identity',
    linearResponses,
    { sparsity: 2, form: 'identity' },
    { paper: 24, se: 0.4, reference: 20.3 },
  ),
  cell(
    'model 9, identity',
    inverseModel,
    { sparsity: 6, form: 'identity' },
    { paper: 9.9, se: 0.1, reference: 10 },
  ),
];

export const timings = [timing({ method: 'mddm' })];
