import { fit } from 'fedslice';
import { determinant } from 'ml-matrix';
import { Random } from '../../dist/core/src/base/random.js';
import { basisOf, directionsOf, dot, normalRows, threeSites, timing } from './support.js';

const method = 'sparse-sdr';

const padded = (start, length) => Array.from({ length }, (_, j) => start[j] ?? 0);

/** Two known directions in 200 rows. The vector correlation is the product of the cosines between the spans. */
function cell(design, truth, link, kernel, figures) {
  const columns = truth[0].length;
  async function trial(seed) {
    const random = Random.seeded(seed, design);
    const x = normalRows(random, 200, columns);
    const y = x.map((row) => link(dot(row, truth[0]), dot(row, truth[1]), random.normal()));
    const model = await fit(threeSites({ x, y }), { method, kernel, dimension: 2, masks: false });
    const directions = directionsOf(model, columns);
    return {
      'vector correlation': Math.abs(determinant(basisOf(directions).transpose().mmul(basisOf(truth)))),
      'zeros a direction': directions.flat().filter((loading) => loading === 0).length / 2,
    };
  }
  return { method, design, runs: 100, trial, figures };
}

function figuresOf([paper, reference, sd], zeros) {
  return {
    'vector correlation': { paper, reference, referenceSe: sd / 10, higher: true },
    'zeros a direction': { ...zeros, higher: true },
  };
}

function sirCell(name, start, figures) {
  const first = padded(start, 20);
  const link = (u, v, e) => Math.sign(u) * Math.log(Math.abs(v + 5)) + 0.2 * e;
  return cell(`Table 2 (${name}), sir`, [first, first.toReversed()], link, 'sir', figures);
}

export const cells = [
  sirCell('i', [1, 1, 1, 1], figuresOf([0.946, 0.976, 0.015], { paper: 15.27, reference: 15.81 })),
  sirCell('ii', [1, 1, 0.1, 0.1], figuresOf([0.968, 0.983, 0.008], { paper: 17.68, reference: 17.89 })),
  // A plain implementation keeps more columns than the paper here, and is more accurate for it.
  sirCell(
    'iii',
    Array(10).fill(1),
    figuresOf([0.816, 0.901, 0.036], { paper: 9.43, reference: 8.65, against: 'reference' }),
  ),
  cell(
    'Table 3, phd-r',
    [padded([1], 10), padded([0, 1], 10)],
    (u, v, e) => Math.cos(2 * u) - Math.cos(v) + 0.5 * e,
    'phd-r',
    figuresOf([0.963, 0.958, 0.142], { paper: 8.3, reference: 8.2 }),
  ),
];

export const timings = [timing({ method })];
