// Li and Dong, Table 1, with the true K; and a single index, on which the start alone is biased.
import { fit, transform } from 'fedslice';
import { fromRows, transpose } from '../../dist/core/src/math/linalg/dense.js';
import { crossProduct } from '../../dist/core/src/math/linalg/products.js';
import { lq } from '../../dist/core/src/math/linalg/qr.js';
import { center, dot } from '../../dist/core/src/math/linalg/vector.js';
import { Random } from '../../dist/core/src/base/random.js';
import { normalRows, threeSites, timing } from './support.js';

const LINKS = {
  I: (u, v, e) => Math.exp(u) + (v + 1.5) ** 2 + e,
  II: (u, v, e) => 0.4 * u ** 2 + 3 * Math.sin(v / 4) + 0.5 * e,
  III: (u, v, e) => u / (0.5 + (v + 1.5) ** 2) + 0.1 * e,
};

const curved = (model, columns) => (random) => {
  const x = normalRows(random, 100, columns).map(([x1, x2, d1, d2, ...rest]) => [
    x1,
    x2,
    0.2 * x1 + 0.2 * (x2 + 2) ** 2 + 0.2 * d1,
    0.1 + 0.1 * (x1 + x2) + 0.3 * (x1 + 1.5) ** 2 + 0.2 * d2,
    ...rest,
  ]);
  return {
    x,
    y: x.map((row) => LINKS[model](row[2], row[3], random.normal())),
    truth: x.map((row) => row.slice(2, 4)),
  };
};

function singleIndex(random) {
  const x = normalRows(random, 5000, 4).map((row) => row.with(1, row[0] ** 2 + 0.5 * row[1]));
  return { x, y: x.map(([u]) => Math.exp(u / 2) + 0.2 * random.normal()), truth: x.map(([u]) => [u]) };
}

/** The sum of the squared canonical correlations. */
function agreement(...tables) {
  const [a, b] = tables.map((table) => {
    const { rows, cols, data } = transpose(fromRows(table));
    return lq(fromRows(Array.from({ length: rows }, (_, j) => center(data.slice(j * cols, (j + 1) * cols)))))
      .basis;
  });
  const { data } = crossProduct(a, b);
  return dot(data, data);
}

function cell(design, draw, options, figure, runs = 200) {
  return {
    method: 'css',
    design,
    runs,
    figures: { 'squared correlations': { ...figure, higher: true } },
    async trial(seed) {
      const { x, y, truth } = draw(Random.seeded(seed, 'css'));
      const model = await fit(threeSites({ x, y }), {
        method: 'css',
        dimension: truth[0].length,
        masks: false,
        ...options,
      });
      return { 'squared correlations': agreement(transform(model, { x }).to2DArray(), truth) };
    },
  };
}

const [SIR, PIR, KIR] = [{ slices: 10 }, { basis: 'pir' }, { basis: 'kir', bandwidth: 0.4 }];

export const cells = [
  cell('I, p = 4, SIR', curved('I', 4), SIR, { paper: 1.735, se: 0.018, reference: 1.793 }),
  cell('II, p = 4, PIR', curved('II', 4), PIR, { paper: 1.755, se: 0.018, reference: 1.846 }),
  cell('III, p = 4, KIR', curved('III', 4), KIR, { paper: 1.862, se: 0.013, reference: 1.83 }),
  cell('III, p = 6, PIR', curved('III', 6), PIR, { paper: 1.694, se: 0.018, reference: 1.731 }),
  cell(
    'I, p = 4, SIR from opg',
    curved('I', 4),
    { ...SIR, start: 'opg' },
    { paper: 1.735, se: 0.018, reference: 1.697 },
  ),
  cell(
    'I, p = 4, SIR uncorrected',
    curved('I', 4),
    { ...SIR, corrected: false },
    { paper: 1.112, se: 0.013, reference: 1.104 },
  ),
  cell(
    'II, p = 4, PIR uncorrected',
    curved('II', 4),
    { ...PIR, corrected: false },
    { paper: 1.4, se: 0.015, reference: 1.395 },
  ),
  cell(
    'III, p = 4, KIR uncorrected',
    curved('III', 4),
    { ...KIR, corrected: false },
    { paper: 1.146, se: 0.014, reference: 1.151 },
  ),
  cell(
    'single index, SIR from classical',
    singleIndex,
    { start: 'classical' },
    { reference: 0.995, against: 'reference' },
    10,
  ),
];

export const timings = [timing({ method: 'css' }, 20)];
