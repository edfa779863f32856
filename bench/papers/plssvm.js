// Artemiou, Dong and Shin, Tables 1 and 2, and a stream whose cuts come from its first 100 rows.
import { fit } from 'fedslice';
import { Random } from '../../dist/core/src/base/random.js';
import { basisOf, directionsOf, normalRows, shareError, threeSites, timing } from './support.js';

const method = 'plssvm';
const OPTIONS = { method, slices: 20, masks: false };

/** Each index is the sum of some columns. */
const MODELS = {
  I: { indices: [[0, 1]], link: ([u, v]) => u + v },
  II: { indices: [[0], [1]], link: ([u, v]) => u / (0.5 + (v + 1) ** 2) },
  III: { indices: [[0], [1]], link: ([u, v]) => u * (u + v + 1) },
};

function draw(random, model, rows, columns) {
  const x = normalRows(random, rows, columns);
  return threeSites({ x, y: x.map((row) => MODELS[model].link(row) + 0.2 * random.normal()) });
}

function projection(directions) {
  const basis = basisOf(directions);
  return basis.mmul(basis.transpose());
}

function distance(fitted, model, columns) {
  const truth = MODELS[model].indices.map((index) =>
    Array.from({ length: columns }, (_, j) => Number(index.includes(j))),
  );
  return projection(directionsOf(fitted, columns)).sub(projection(truth)).norm();
}

function accuracy(model, columns, paper, sd, reference) {
  return {
    method,
    design: `model ${model}, n = 100, p = ${columns}`,
    runs: 100,
    async trial(seed) {
      const data = draw(Random.seeded(seed, method), model, 100, columns);
      const fitted = await fit(data, { ...OPTIONS, dimension: MODELS[model].indices.length });
      return { distance: distance(fitted, model, columns) };
    },
    figures: { distance: { paper, se: sd / 10, reference } },
  };
}

function ladle(model, rows, paper, reference) {
  const se = (share) => shareError(share, 100);
  const against = model === 'I' ? 'paper' : 'reference';
  return {
    method,
    design: `model ${model}, n = ${rows}, p = 10`,
    runs: 100,
    async trial(seed) {
      const { dimension } = await fit(draw(Random.seeded(seed, method), model, rows, 10), OPTIONS);
      return { 'K right': Number(dimension === MODELS[model].indices.length) };
    },
    figures: {
      'K right': { paper, se: se(paper), reference, referenceSe: se(reference), higher: true, against },
    },
  };
}

export const cells = [
  accuracy('I', 10, 0.15, 0.043, 0.153),
  accuracy('I', 30, 0.32, 0.064, 0.319),
  accuracy('II', 10, 0.73, 0.177, 0.723),
  accuracy('III', 10, 1.11, 0.243, 1.084),
  ladle('I', 100, 0.91, 0.97),
  ladle('II', 100, 0.3, 0.85),
  ladle('III', 100, 0.45, 0.74),
  ladle('II', 400, 0.2, 1),
  ladle('III', 400, 0.16, 0.99),
  {
    method,
    design: 'model II, 100 rows and then 900',
    runs: 100,
    async trial(seed) {
      const random = Random.seeded(seed, method);
      const resume = await fit(draw(random, 'II', 100, 10), { ...OPTIONS, dimension: 2 });
      // Now and then a slice of the first five rows is so narrow that the smallest group would refuse the batch.
      const fitted = await fit(draw(random, 'II', 900, 10), { resume, minGroupRows: 1, masks: false });
      return { distance: distance(fitted, 'II', 10) };
    },
    figures: { distance: { reference: 0.235, referenceSe: 0.0052, against: 'reference' } },
  },
];

export const timings = [timing({ method }, 20)];
