import type { Dense } from '../linalg/dense.js';
import { leading, spectralMap, symmetricEigen } from '../linalg/eigen.js';

function weight(value: number, level: number): number {
  return Math.min(1, Math.max(value - level, 0));
}

/** The least γ ≥ 0 at which the weights min(1, max(w − γ, 0)) of these eigenvalues sum to at most K. */
function waterLevel(values: Float64Array, dimension: number): number {
  // The sum is piecewise linear in γ: walk down its knots, where a weight leaves 0 or reaches 1.
  let level = Infinity;
  let total = 0;
  let positive = 0;
  let full = 0;
  while (level > 0) {
    const leaves = positive < values.length ? values[positive] : -Infinity;
    const reaches = full < positive ? values[full] - 1 : -Infinity;
    const knot = Math.max(leaves, reaches, 0);
    const slope = positive - full;
    if (slope > 0) {
      const next = total + slope * (level - knot);
      if (next >= dimension) return level - (dimension - total) / slope;
      total = next;
    }
    if (leaves > reaches) positive++;
    else full++;
    level = knot;
  }
  return 0;
}

/** The nearest matrix with eigenvalues in [0, 1] and a trace of at most `dimension`. */
export function projectOntoFantope(a: Dense, dimension: number): Dense {
  const eigen = symmetricEigen(a);
  const level = waterLevel(eigen.values, dimension);
  const rank = eigen.values.filter((value) => value > level).length;
  return spectralMap(leading(eigen, rank), (value) => weight(value, level));
}

/** The largest tr(AH) over the Fantope, from A's descending eigenvalues. */
export function fantopeMaximum(values: Float64Array, dimension: number): number {
  return values.subarray(0, dimension).reduce((total, value) => total + Math.max(value, 0), 0);
}
