// Tables 1, 3 and 4 of Nghiem, Hui, Muller and Welsh. A plain implementation does not reproduce the level of Table 1.
import { fit } from 'fedslice';
import { Matrix, solve } from 'ml-matrix';
import { range } from '../../dist/core/src/base/lists.js';
import { Random } from '../../dist/core/src/base/random.js';
import { fromRows } from '../../dist/core/src/math/linalg/dense.js';
import { subspaceDistance } from '../../dist/core/src/math/linalg/subspace.js';
import { dot } from '../../dist/core/src/math/linalg/vector.js';
import { directionsOf, normalRows, shareError, threeSites, timing } from './support.js';

const [ONE_STAGE, TWO_STAGE] = ['lasso-sir', 'two-stage-lasso-sir'];
const SIZE = 40;
const CORRELATION = 0.2;

const named = (letter, count) => range(count).map((j) => `${letter}${j + 1}`);

function errorOf(model, truth) {
  return subspaceDistance(fromRows(directionsOf(model, truth[0].length)), fromRows(truth));
}

/** Four columns, whose covariances with the noise are `c`. */
function smallCell(c, rows, paper, reference, sd) {
  return {
    method: ONE_STAGE,
    design: `Table 4, c = (${c.join(', ')}), n = ${rows}`,
    runs: 100,
    async trial(seed) {
      const random = Random.seeded(seed, 'endogenous');
      const x = normalRows(random, rows, 4);
      const y = x.map((row) => row[0] + row[1] + dot(c, row) + Math.sqrt(1 - dot(c, c)) * random.normal());
      const model = await fit(threeSites({ x, y }), { method: ONE_STAGE, dimension: 1, seed, masks: false });
      return { error: errorOf(model, [[1, 1, 0, 0]]) };
    },
    // The paper gives no spread, so the reference's stands in.
    figures: { error: { paper, se: sd / Math.sqrt(1000), reference } },
  };
}

function drawInstrumented(seed, link, rows) {
  const random = Random.seeded(seed, 'instruments');
  const sparse = (places, least) =>
    range(SIZE).map((j) =>
      places.includes(j) ? (2 * random.below(2) - 1) * (least + (1 - least) * random.uniform()) : 0,
    );
  const order = random.permutation(SIZE);
  const [support, confounded] = [order.slice(0, 5), order.slice(5, 10)];
  const [first, other] = [sparse(support, 0.5), sparse(support, 0.5)];
  const second = other.map((value, j) => value - (first[j] * dot(first, other)) / dot(first, first));
  const gamma = range(SIZE).map(() => sparse(random.permutation(SIZE).slice(0, 5), 0.75));
  const sigma = range(SIZE).map((i) => range(SIZE).map((j) => CORRELATION ** Math.abs(i - j)));
  const c = sigma.map((row, j) =>
    support.includes(j) ? -dot(row, first) : confounded.includes(j) ? 0.3 : 0,
  );
  const slopes = solve(new Matrix(sigma), Matrix.columnVector(c)).to1DArray();
  const spread = Math.sqrt(0.2 * random.uniform());
  const [z, u] = [normalRows(random, rows, SIZE), normalRows(random, rows, SIZE, CORRELATION)];
  const x = z.map((row, i) => gamma.map((column, j) => dot(column, row) + u[i][j]));
  const y = x.map((row, i) => {
    const index = dot(first, row) + dot(slopes, u[i]) + spread * random.normal();
    return link === 'i' ? index : dot(second, row) * Math.exp(index);
  });
  const columns = [...named('x', SIZE), ...named('z', SIZE)];
  return {
    sites: threeSites({ x: x.map((row, i) => [...row, ...z[i]]), y, columns }),
    truth: link === 'i' ? [first] : [first, second],
  };
}

function optionsOf(method, seed) {
  return { method, seed, masks: false, [method === TWO_STAGE ? 'instruments' : 'exclude']: named('z', SIZE) };
}

function errorCell(method, link, rows, paper, reference, sd) {
  return {
    method,
    design: `Table 1, model (${link}), n = ${rows}`,
    runs: 30,
    async trial(seed) {
      const { sites, truth } = drawInstrumented(seed, link, rows);
      return {
        error: errorOf(await fit(sites, { ...optionsOf(method, seed), dimension: truth.length }), truth),
      };
    },
    figures: { error: { paper, reference, referenceSe: sd / Math.sqrt(30), against: 'reference' } },
  };
}

function dimensionCell(link, selector, paper) {
  return {
    method: TWO_STAGE,
    design: `Table 3, model (${link}), selector=${selector}`,
    runs: 15,
    async trial(seed) {
      const { sites, truth } = drawInstrumented(seed, link, 500);
      const { dimension } = await fit(sites, { ...optionsOf(TWO_STAGE, seed), selector, tune: 'bic' });
      return { 'right K': Number(dimension === truth.length) };
    },
    figures: { 'right K': { paper, se: shareError(paper, 100), reference: 1, higher: true } },
  };
}

export const cells = [
  smallCell([0.5, 0.5, 0, 0], 100, 0.095, 0.088, 0.046),
  smallCell([0.5, 0.5, 0, 0], 500, 0.039, 0.035, 0.021),
  smallCell([0.5, -0.5, 0, 0], 500, 0.643, 0.64, 0.028),
  smallCell([-0.5, -0.5, 0.5, 0.5], 500, 1, 1, 0.01),
  errorCell(ONE_STAGE, 'i', 200, 0.47, 0.7, 0.23),
  errorCell(ONE_STAGE, 'i', 500, 0.44, 0.74, 0.15),
  errorCell(ONE_STAGE, 'iv', 500, 0.81, 0.64, 0.19),
  errorCell(TWO_STAGE, 'i', 200, 0.18, 0.28, 0.15),
  errorCell(TWO_STAGE, 'i', 500, 0.09, 0.13, 0.06),
  errorCell(TWO_STAGE, 'iv', 500, 0.39, 0.31, 0.09),
  ...['instruments', 'covariates', 'fitted'].map((selector) => dimensionCell('i', selector, 1)),
  dimensionCell('iv', 'instruments', 0.75),
  dimensionCell('iv', 'covariates', 0.96),
  dimensionCell('iv', 'fitted', 0.72),
];

export const timings = [
  timing({ method: ONE_STAGE }),
  {
    options: { method: ONE_STAGE },
    size: '200 x 2,000',
    seconds: 5,
    draw() {
      const random = Random.seeded(1, 'wide');
      const x = normalRows(random, 200, 2000, 0.5);
      return threeSites({ x, y: x.map((row) => row[0] + row[1] - row[9] + 0.5 * random.normal()) });
    },
  },
  {
    options: { method: TWO_STAGE, instruments: named('z', SIZE) },
    size: `1,000 x ${2 * SIZE}`,
    seconds: 5,
    draw: () => drawInstrumented(1, 'iv', 1000).sites,
  },
];
