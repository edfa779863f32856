import { fit } from 'fedslice';
import { Matrix, solve, SingularValueDecomposition } from 'ml-matrix';
import { Random } from '../../dist/core/src/base/random.js';
import { directionsOf, normalRows, threeSites, timing } from './support.js';

const method = 'random-projection-sir';

const LINKS = {
  I: ([t], e) => t + Math.sin(t) + e,
  II: ([t], e) => 2 * Math.atan(t) + e,
  III: ([t], e) => t ** 3 + e,
  V: ([u, v], e) => Math.exp(u) * Math.sign(v) + 0.2 * e,
};

/** Five random columns get loadings from −2 to 2, so some of them may not matter. */
function drawTruth(random, columns, dimension) {
  for (;;) {
    const loadings = Array.from({ length: dimension }, () =>
      Array.from({ length: 5 }, () => random.below(5) - 2),
    );
    if (new SingularValueDecomposition(new Matrix(loadings).transpose()).rank < dimension) continue;
    const places = random.permutation(columns);
    return loadings.map((direction) => places.map((place) => direction[place] ?? 0));
  }
}

/** One less the mean squared canonical correlation of the two sets of scores. */
function loss(found, truth, correlation) {
  const covariance = (u, v) =>
    u.reduce(
      (total, a, i) =>
        a ? v.reduce((inner, b, j) => inner + a * b * correlation ** Math.abs(i - j), total) : total,
      0,
    );
  const between = (us, vs) => new Matrix(us.map((u) => vs.map((v) => covariance(u, v))));
  const regression = (us, vs) => solve(between(us, us), between(us, vs));
  return 1 - regression(found, truth).mmul(regression(truth, found)).trace() / truth.length;
}

function cell(model, { rows, columns, correlation, runs }, papers, references) {
  const design = `model ${model}, ${rows} x ${columns}`;
  const dimension = model === 'V' ? 2 : 1;
  const measures = ['loss, true sparsity', 'loss, bic', 'loss, aic'];
  async function trial(seed) {
    const random = Random.seeded(seed, design);
    const truth = drawTruth(random, columns, dimension);
    const x = normalRows(random, rows, columns, correlation);
    const scores = new Matrix(x).mmul(new Matrix(truth).transpose()).to2DArray();
    const sites = threeSites({ x, y: scores.map((score) => LINKS[model](score, random.normal())) });
    const active = truth[0].filter((_, j) => truth.some((direction) => direction[j] !== 0)).length;
    const losses = {};
    for (const [i, rule] of [{ sparsity: active }, { tune: 'bic' }, { tune: 'aic' }].entries()) {
      const found = await fit(sites, { method, dimension, ...rule, seed, masks: false });
      losses[measures[i]] = loss(directionsOf(found, columns), truth, correlation);
    }
    return losses;
  }
  const figures = measures.map((measure, i) => [measure, { paper: papers[i], reference: references[i] }]);
  return { method, design, runs, trial, figures: Object.fromEntries(figures) };
}

const TABLE_1 = { rows: 100, columns: 200, correlation: 0, runs: 60 };
const TABLE_3 = { rows: 200, columns: 600, correlation: 0.5, runs: 60 };

export const cells = [
  cell('III', TABLE_1, [0.002, 0.009, 0.002], [0.0021, 0.0045, 0.0021]),
  cell('I', TABLE_1, [0.015, 0.024, 0.027], [0.014, 0.017, 0.026]),
  cell('V', TABLE_1, [0.09, 0.12, 0.112], [0.087, 0.101, 0.119]),
  cell('II', TABLE_3, [0.012, 0.016, 0.084], [0.007, 0.01, 0.074]),
];

export const timings = [timing({ method })];
