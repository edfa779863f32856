import { fit, transform } from 'fedslice';
import { determinant, Matrix, QrDecomposition } from 'ml-matrix';
import { curveValues } from '../../dist/core/src/math/bases/curve-basis.js';
import { chiSquareTail } from '../../dist/core/src/math/special/distributions.js';
import { Random } from '../../dist/core/src/base/random.js';
import { directionsOf, normalRows, shareError, threeSites, timing } from './support.js';

const method = 'flexible';
const COLUMNS = 10;

const basisOf = (matrix) => new QrDecomposition(matrix).orthogonalMatrix;
const cosines = (a, b) => basisOf(a).transpose().mmul(basisOf(b));
const centred = (matrix) => matrix.clone().center('column');
const padded = (start) => Array.from({ length: COLUMNS }, (_, j) => start[j] ?? 0);

/** The root mean of the squared canonical correlations. */
function correlation(a, b) {
  return cosines(centred(a), centred(b)).norm() / Math.sqrt(a.columns);
}

/** `observe` turns a normal value into a column's, and `bend` turns a normal row into the true curves. */
function cell(design, { observe = (g) => g, bend = (row) => row, link, truth }, figures) {
  const directions = new Matrix(truth.map(padded)).transpose();
  async function trial(seed) {
    const random = Random.seeded(seed, design);
    const normal = normalRows(random, 400, COLUMNS, 0.5);
    const [x, curves] = [normal.map((row) => row.map(observe)), normal.map(bend)];
    const y = curves.map((row) => link(row) + 0.5 * random.normal());
    const run = (options) => fit(threeSites({ x, y }), { method, masks: false, ...options });
    const model = await run({ dimension: 2 });
    const { inputs, weights, map } = model.expansion;
    const found = new Matrix(directionsOf({ features: inputs, directions: weights }, COLUMNS)).transpose();
    const first = curveValues(
      map.curves[inputs.indexOf('x1')],
      Float64Array.from(x, ([value]) => (value - model.center[0]) / model.scale[0]),
    );
    return {
      VCC: Math.abs(determinant(cosines(found, directions))),
      MCC: correlation(transform(model, x), new Matrix(curves).mmul(directions)),
      PCC1: correlation(Matrix.columnVector([...first]), Matrix.columnVector(curves.map(([value]) => value))),
      'K = 2': Number((await run({})).dimension === 2),
    };
  }
  return { method, design, runs: 100, trial, figures };
}

/** A plain implementation matches the paper's VCC only roughly, and its MCC not at all. */
function figure(paper, reference, sd) {
  return { paper, reference, referenceSe: sd / 10, higher: true, against: 'reference' };
}

function share(paper, reference) {
  return { paper, se: shareError(paper, 200), reference, higher: true };
}

const ratio = {
  link: ([a, b, c, d]) => (a + b) / ((c + d + 1.5) ** 2 + 0.5),
  truth: [
    [1, 1],
    [0, 0, 1, 1],
  ],
};
const squared = { bend: (row) => row.with(0, (row[0] ** 2 - 1) / Math.SQRT2), truth: [[1], [0, 1]] };
const cauchy = (g) => Math.sign(g) * Math.tan((Math.PI / 2) * (1 - chiSquareTail(g * g, 1)));

export const cells = [
  cell(
    'Example 3.1 (i)',
    { ...ratio, observe: (g) => g * Math.abs(g) },
    { VCC: figure(0.815, 0.808, 0.078), MCC: figure(0.878, 0.844, 0.046), 'K = 2': share(0.94, 0.98) },
  ),
  cell(
    'Example 3.1 (ii), Cauchy',
    { ...ratio, observe: cauchy },
    { VCC: figure(0.824, 0.808, 0.079), 'K = 2': share(0.93, 0.97) },
  ),
  cell(
    'Example 3.4',
    { ...squared, link: ([a, b]) => a / ((b + 1.5) ** 2 + 0.5) },
    { VCC: figure(0.823, 0.845, 0.085), PCC1: figure(0.742, 0.829, 0.044), 'K = 2': share(0.88, 0.88) },
  ),
  cell(
    'Example 3.5',
    { ...squared, link: ([a, b]) => (a + 1) * b },
    { VCC: figure(0.929, 0.949, 0.025), MCC: figure(0.824, 0.914, 0.025), 'K = 2': share(0.995, 1) },
  ),
];

export const timings = [timing({ method }, 20)];
