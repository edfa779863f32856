// Smallman, Artemiou and Morgan (2018), section 5.1. They print the loadings of one table, which their own penalty
// does not give, so the figures are those of a plain implementation.
import { fit } from 'fedslice';
import { Random } from '../../dist/core/src/base/random.js';
import { drawCell } from '../../test/support/cells.js';
import { largestAngle } from '../angles.js';
import { cellTiming, directionsOf, threeSites } from './support.js';

const method = 'sparse-gpca';
/** Tables 5.1 and 5.2, with the lasso. */
const PRINTED = [
  [0.085, 0.094, 0.055, 0.045, 0.418, 0.44, 0.42, 0.445, 0.342, 0.345],
  [0.47, 0.481, 0.511, 0.505, -0.082, -0.106, -0.082, -0.077, 0.018, 0.022],
];

function drawCounts(seed) {
  const random = Random.seeded(seed, method);
  const count = (mean) => drawCell(random, 'poisson', Math.log(mean));
  return Array.from({ length: 100 }, () => {
    const [u, v] = [count(25), count(30)];
    return [u, u, u, u, v, v, v, v, u + 3 * v, u + 3 * v].map((value) =>
      Math.max(0, value + (random.uniform() < 0.5 ? -1 : 1) * count(2)),
    );
  });
}

/** The reference gives a standard deviation over 10 tables. */
const reference = (value, spread = 0, higher = false) => ({
  reference: value,
  referenceSe: spread / Math.sqrt(10),
  against: 'reference',
  higher,
});

function cell(design, options, figures) {
  async function trial(seed) {
    const sites = threeSites({ x: drawCounts(seed) });
    const model = await fit(sites, { method, dimension: 2, masks: false, ...options });
    const directions = directionsOf(model, 10);
    const masses = directions.map((each) => Math.hypot(...each.slice(0, 4)) ** 2);
    return {
      angle: largestAngle(directions, PRINTED),
      'zeros of 20': directions.flat().filter((value) => value === 0).length,
      'half the deviance': model.diagnostics.deviance / 2,
      'one block each': Number(Math.max(...masses) > 0.998 && Math.min(...masses) < 0.002),
    };
  }
  return { method, design, runs: 50, trial, figures };
}

const penalized = (angle, zeros, loss) => ({
  angle: reference(...angle),
  'zeros of 20': reference(...zeros, true),
  'half the deviance': reference(...loss),
  'one block each': reference(1, 0, true),
});

export const cells = [
  cell('rho = 0', { rho: 0 }, { angle: reference(5.5, 1), 'half the deviance': reference(80.2, 4) }),
  cell('lasso, rho = 100', { rho: 100 }, penalized([9.6, 2.8], [8.1, 1.4], [93, 4.7])),
  cell('scad, rho = 100', { rho: 100, penalty: 'scad' }, penalized([7, 0.8], [7.9, 1.7], [91.7, 5.1])),
  cell(
    "lasso, the paper's rho = 1e7",
    { rho: 1e7 },
    { 'zeros of 20': reference(18, 0, true), 'half the deviance': reference(605, 88) },
  ),
];

export const timings = [cellTiming({ method }, 'poisson')];
