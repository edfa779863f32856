// Cheng, Cui and Xu, Table 2: 1,000 rows, with K known.
import { fit } from 'fedslice';
import { determinant } from 'ml-matrix';
import { Random } from '../../dist/core/src/base/random.js';
import { basisOf, directionsOf, normalRows, threeSites, timing } from './support.js';

const method = 'online-sparse-sir';

/** Each index is the sum of some columns. */
const MODELS = {
  1: { indices: [[0, 1]], link: ([u]) => u },
  2: { indices: [[1, 3, 5, 7, 9]], link: ([u]) => Math.sin(u) * Math.exp(u) },
  3: {
    indices: [
      [0, 1, 2, 3],
      [4, 5, 6],
    ],
    link: ([u, v]) => Math.sign(u) * Math.abs(2 + v / 4) ** 3,
  },
};

function cell(model, columns, paper, reference, options, runs) {
  const { indices, link } = MODELS[model];
  const truth = indices.map((index) => Array.from({ length: columns }, (_, j) => Number(index.includes(j))));
  return {
    method,
    design: `model ${model}, p = ${columns}, ${Object.values(options)}`,
    runs,
    async trial(seed) {
      const random = Random.seeded(seed, method);
      const x = normalRows(random, 1000, columns, 0.3);
      const y = x.map(
        (row) => link(indices.map((index) => index.reduce((sum, j) => sum + row[j], 0))) + random.normal(),
      );
      const given = { method, dimension: truth.length, masks: false, ...options };
      const found = directionsOf(await fit(threeSites({ x, y }), given), columns);
      return { distance: 1 - Math.abs(determinant(basisOf(truth).transpose().mmul(basisOf(found)))) };
    },
    figures: { distance: { paper, reference } },
  };
}

export const cells = [
  ...[
    [1, 20, 0.0066, 0.0018, 0.0018],
    [1, 100, 0.0091, 0.0046, 0.0037],
    [3, 20, 0.0565, 0.033, 0.036],
    [3, 100, 0.0773, 0.042, 0.043],
  ].flatMap(([model, columns, paper, ccipca, exact]) => [
    cell(model, columns, paper, ccipca, { eigen: 'ccipca' }, 40),
    cell(model, columns, paper, exact, { eigen: 'exact' }, 40),
  ]),
  cell(1, 500, 0.0431, 0.015, { eigen: 'exact' }, 10),
  cell(3, 500, 0.1363, 0.096, { eigen: 'exact' }, 10),
  cell(2, 20, 0.012, 0.019, { eigen: 'exact' }, 40),
  cell(2, 100, 0.0148, 0.044, { eigen: 'exact' }, 40),
];

export const timings = [timing({ method })];
