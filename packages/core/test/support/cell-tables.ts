import { Matrix } from 'ml-matrix';
import { drawCell } from '../../../../test/support/cells.js';
import { range } from '../../src/base/lists.js';
import { Random } from '../../src/base/random.js';
import { fit, transform } from '../../src/index.js';

const WAVES = range(60).map((i) =>
  range(5).map(
    (j) =>
      Math.sin(1.7 * i) * (j - 1.5) + Math.cos(0.9 * i) * (j % 2) + 1.5 * Math.sin(i * i + 7 * j * i + j),
  ),
);

/** Two tables of 60 x 5 that NumPy can make too. */
export const BINARY = WAVES.map((row) => row.map((value) => Number(value > 0.2)));
export const COUNTS = WAVES.map((row) => row.map((value) => Math.floor(Math.exp(1 + 0.5 * value))));

export const withGaps = (x) =>
  x.map((row, i) => row.map((value, j) => ((i + 2 * j) % 7 === 0 ? null : value)));

/** Each of `rank` components loads on its own `width` columns, and any further columns are noise. */
export function blocks({ family, rows, columns, rank = 2, width = 4, seed = 1 }) {
  const random = Random.seeded(seed, 'blocks');
  const [level, strength] = family === 'poisson' ? [2.5, 0.7] : [0, 3];
  return range(rows).map(() => {
    const scores = random.normals(rank);
    return range(columns).map((j) =>
      drawCell(random, family, level + strength * (scores[Math.floor(j / width)] ?? 0)),
    );
  });
}

/** Three unequal sites. */
export function dealt(x) {
  const [first, second] = [0.25, 0.55].map((share) => Math.round(share * x.length));
  return [x.slice(0, first), x.slice(first, second), x.slice(second)].map((rows) => ({ x: rows }));
}

export const fitter = (method) => (x, options) => fit({ x }, { method, masks: false, ...options });

export const fittedMeans = (model, x) => transform(model, x, { fitted: true }).to2DArray();

/** U, with a component a row. */
export const loadingsOf = ({ directions, latent }) =>
  new Matrix(directions).div(latent.rule === 'linear' ? 2 * latent.saturation : 1);

const DEVIANCE = {
  bernoulli: (x, mean) => -2 * Math.log(x ? mean : 1 - mean),
  poisson: (x, mean) => 2 * (mean - x + (x && x * Math.log(x / mean))),
};

/** Over the observed cells. */
export function devianceOf(family, x, means) {
  const terms = x.flatMap((row, i) =>
    row.map((value, j) => (value === null ? 0 : DEVIANCE[family](value, means[i][j]))),
  );
  return terms.reduce((total, term) => total + term);
}
