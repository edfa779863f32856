/** Soft thresholding within the tangent space of matrices with orthonormal rows. */
import { dense, row, type Dense } from '../../../math/linalg/dense.js';
import { mapEntries } from '../../../math/linalg/entrywise.js';
import { shrink } from '../../../math/linalg/vector.js';

/** Minimise Σ stiffness (w − target)²/2 + weight |w| subject to W U' + U W' = 2I. All have the shape of U. */
interface TangentProblem {
  basis: Dense;
  target: Dense;
  stiffness: Dense;
  weights: Dense;
}

const MAX_SWEEPS = 200;
const MAX_TRIALS = 60;
const TOLERANCE = 1e-12;

/** The root of a function that is piecewise linear and never falls, by Newton steps within a bracket. */
function rootOf(at: (x: number) => { value: number; slope: number }, steepest: number): number {
  let [x, low, high] = [0, -Infinity, Infinity];
  for (let trial = 0; trial < MAX_TRIALS; trial++) {
    const { value, slope } = at(x);
    if (Math.abs(value) < TOLERANCE) break;
    if (value > 0) high = x;
    else low = x;
    // On a piece that is flat, or all but, the steps grow until they leave it.
    const next = x - value / Math.max(slope, steepest / 8 ** (trial + 1));
    x = next > low && next < high ? next : (low + high) / 2;
    if (!Number.isFinite(x)) return next;
  }
  return x;
}

/** By exact ascent in one multiplier at a time: there is one for each pair of rows. */
export function tangentThreshold({ basis, target, stiffness, weights }: TangentProblem): {
  sparse: Dense;
  multipliers: Dense;
} {
  const { rows, cols } = basis;
  // W = soft(pull, weight)/stiffness, where pull = stiffness × target + multipliers × U.
  const pull = mapEntries(target, (value, i) => value * stiffness.data[i]);
  const multipliers = dense(rows, rows);
  function settle(a: number, b: number): boolean {
    const sides = (a === b ? [a] : [a, b]).map((own) => ({
      pulls: row(pull, own),
      along: row(basis, own === a ? b : a),
      stiff: row(stiffness, own),
      weight: row(weights, own),
    }));
    let steepest = 0;
    for (const { along, stiff } of sides) for (let j = 0; j < cols; j++) steepest += along[j] ** 2 / stiff[j];
    const change = rootOf((x) => {
      let [value, slope] = [a === b ? -1 : 0, 0];
      for (const { pulls, along, stiff, weight } of sides) {
        for (let j = 0; j < cols; j++) {
          const kept = shrink(pulls[j] + x * along[j], weight[j]);
          if (kept === 0) continue;
          value += (kept * along[j]) / stiff[j];
          slope += along[j] ** 2 / stiff[j];
        }
      }
      return { value, slope };
    }, steepest);
    for (const { pulls, along } of sides) for (let j = 0; j < cols; j++) pulls[j] += change * along[j];
    multipliers.data[b * rows + a] = multipliers.data[a * rows + b] += change;
    return change === 0;
  }
  for (let sweep = 0, settled = false; sweep < MAX_SWEEPS && !settled; sweep++) {
    settled = true;
    for (let a = 0; a < rows; a++) for (let b = a; b >= 0; b--) settled = settle(a, b) && settled;
  }
  const sparse = mapEntries(pull, (value, i) => shrink(value, weights.data[i]) / stiffness.data[i]);
  return { sparse, multipliers };
}
