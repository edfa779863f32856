import { addScaled, dense, row, type Dense } from '../../../math/linalg/dense.js';
import { apply } from '../../../math/linalg/products.js';
import { axpy, dot } from '../../../math/linalg/vector.js';
import { RankChart, type Information, type Shape } from './rank-chart.js';

/** A concave function's expansion about some coefficients, which are predictors by regressors, as the score is. */
export interface Quadratic {
  coefficients: Dense;
  score: Dense;
  information: Information;
}

const MAX_STEPS = 30;
const MAX_HALVINGS = 60;
/** The last digits of the coefficients gain less than the gain's own rounding error. */
const ROUNDING = 1e-11;
/** A step that adds less than this share of the gain so far is the last. */
const SETTLED = 1e-4;

function timesInformation(information: Information, change: Dense): Dense {
  const product = dense(change.rows, change.cols);
  let first = 0;
  for (const blocks of information) {
    blocks.forEach((line, b) =>
      line.forEach((block, c) => {
        axpy(row(product, first + b), 1, apply(block, row(change, first + c)));
        if (c < b) axpy(row(product, first + c), 1, apply(block, row(change, first + b)));
      }),
    );
    first += blocks.length;
  }
  return product;
}

/**
 * A local maximum of the quadratic among coefficients of one rank, and its gain over `start`, which has that rank. The
 * climb is `cut` short where it would leave the region in which the quadratic is `trusted`.
 */
export function maximizeAtRank(
  { coefficients: center, score, information }: Quadratic,
  start: Dense,
  shape: Shape,
  trusted: (coefficients: Dense) => boolean = () => true,
): { coefficients: Dense; gain: number; cut: boolean } {
  let [coefficients, gain, cut] = [start, 0, false];
  let slope = addScaled(score, -1, timesInformation(information, addScaled(start, -1, center)));
  const linear = shape.rank === 0 || shape.free + shape.rank === start.cols;
  for (let steps = 0; steps < (linear ? 1 : MAX_STEPS) && !cut; steps++) {
    const path = new RankChart(coefficients, information, shape).step(slope);
    let added = 0;
    for (let halvings = 0; halvings < MAX_HALVINGS; halvings++) {
      const next = path(2 ** -halvings);
      const change = addScaled(next, -1, coefficients);
      const bent = timesInformation(information, change);
      const rise = dot(slope.data, change.data) - dot(bent.data, change.data) / 2;
      if (!(rise > -ROUNDING)) continue;
      if (!trusted(next)) {
        cut = true;
        continue;
      }
      [coefficients, slope, added] = [next, addScaled(slope, -1, bent), rise];
      break;
    }
    gain += added;
    if (added <= SETTLED * gain + ROUNDING) break;
  }
  return { coefficients, gain, cut };
}
