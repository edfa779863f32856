// Wang, Wen and Zhu (2015), Tables 1 to 3. Their "standard errors" are standard deviations over 200 replications.
import { fit } from 'fedslice';
import { fromRows } from '../../dist/core/src/math/linalg/dense.js';
import { subspaceDistance } from '../../dist/core/src/math/linalg/subspace.js';
import { Random } from '../../dist/core/src/base/random.js';
import { directionsOf, normalRows, threeSites, timing } from './support.js';

const P = 8;
const COLUMNS = [...Array.from({ length: P }, (_, j) => `x${j + 1}`), 'group'];
const axis = (...places) => Array.from({ length: P }, (_, j) => Number(places.includes(j + 1)));
const ratio = (a, b) => a / (0.5 + (b + 1.5) ** 2);

const TWO = { rows: 80, link: ([a, b]) => ratio(a, b), span: [axis(1), axis(2)] };
const EXAMPLES = {
  1: [TWO, TWO],
  4: [
    { rows: 80, link: ([a, b, c]) => ratio(a + b, c), span: [axis(1, 2), axis(3)] },
    { rows: 100, link: ([a, b, c]) => (a + b + 1) * c, span: [axis(1, 2), axis(3)] },
  ],
  5: [
    { rows: 80, link: ([a, b]) => Math.exp(0.5 * (a + b)), span: [axis(1, 2)] },
    { rows: 80, link: ([a, b]) => 2 * Math.sin(0.25 * (a + b)), span: [axis(1, 2)] },
    TWO,
  ],
};

async function trial(example, form, seed) {
  const random = Random.seeded(seed, `mp-sir ${example}`);
  const populations = EXAMPLES[example];
  const parts = populations.map(({ rows, link }, k) => {
    const x = normalRows(random, rows, P, 0.5);
    return { x: x.map((row) => [...row, `g${k + 1}`]), y: x.map((row) => link(row) + 0.5 * random.normal()) };
  });
  const [x, y] = [parts.flatMap((part) => part.x), parts.flatMap((part) => part.y)];
  const order = [...random.permutation(y.length)];
  const model = await fit(
    threeSites({ x: order.map((i) => x[i]), y: order.map((i) => y[i]), columns: COLUMNS }),
    {
      method: 'mp-sir',
      population: 'group',
      form,
      populationDimensions: populations.map(({ span }, k) => `g${k + 1}=${span.length}`),
      masks: false,
    },
  );
  const found = model.populations.groups.map(({ directions }) => directionsOf({ ...model, directions }, P));
  return Object.fromEntries(
    populations.map(({ span }, k) => [
      `distance ${k + 1}`,
      subspaceDistance(fromRows(found[k]), fromRows(span)),
    ]),
  );
}

/** A distance is the paper's mean and deviation, and then a plain implementation's mean. */
function cell(example, form, distances) {
  return {
    method: 'mp-sir',
    design: `Example ${example}, ${form}`,
    runs: 200,
    trial: (seed) => trial(example, form, seed),
    figures: Object.fromEntries(
      distances.map(([paper, deviation, reference], k) => [
        `distance ${k + 1}`,
        { paper, se: deviation / Math.sqrt(200), reference },
      ]),
    ),
  };
}

export const cells = [
  cell(1, 'joint', [
    [0.262, 0.47, 0.319],
    [0.287, 0.5, 0.352],
  ]),
  cell(1, 'improved', [[0.59, 0.59, 0.647]]),
  cell(1, 'naive', [[0.756, 0.51, 0.809]]),
  cell(4, 'joint', [
    [0.623, 0.31, 0.628],
    [0.772, 0.34, 0.766],
  ]),
  cell(5, 'joint', [
    [0.183, 0.13, 0.178],
    [0.175, 0.13, 0.167],
    [0.14, 0.34, 0.159],
  ]),
];

const single = timing({ method: 'mp-sir' });
const grouped = (site) => ({
  ...site,
  x: site.x.map((row, i) => [...row, 'ab'[i % 2]]),
  columns: [...site.x[0].map((_, j) => `x${j + 1}`), 'group'],
});

export const timings = [
  single,
  {
    ...single,
    options: { method: 'mp-sir', population: 'group' },
    size: `${single.size}, 2 populations`,
    draw: () => single.draw().map(grouped),
  },
];
