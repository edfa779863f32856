/** K by an information criterion, or by how many eigenvalues stand out from noise. */
import { range } from '../../base/lists.js';
import { triangleLength } from '../../math/linalg/dense.js';
import { argmax, argmin, dot } from '../../math/linalg/vector.js';
import type { FitContext } from '../method.js';

/** The K of least score, where `scores` begin at K = 0. Held-out errors serve as well as a criterion. */
export function bestDimension(scores: ArrayLike<number>, least = 0): number {
  return least + argmin(Array.from(scores).slice(least));
}

/**
 * The K, from 1 to `most`, whose share of the squared eigenvalues most exceeds `price` for each of its K (K + 1) / 2
 * parameters (Zhu, Miao and Peng 2006). The values must descend.
 */
export function eigenvalueBic(values: Float64Array, price: number, most = values.length): number {
  const shareOf = (top: Float64Array): number => dot(top, top) / dot(values, values);
  return (
    1 + argmax(range(most).map((i) => shareOf(values.subarray(0, i + 1)) - price * triangleLength(i + 1)))
  );
}

/**
 * The largest eigenvalue that the correlations of independent columns reach (Marchenko and Pastur 1967), plus so many
 * units of its Tracy-Widom spread (Johnstone 2001). About two are passed in 1% of samples.
 */
export function noiseEdge(rows: number, columns: number, units = 0): number {
  const [a, b] = [Math.sqrt(rows), Math.sqrt(columns)];
  return ((a + b) ** 2 + units * (a + b) * Math.cbrt(1 / a + 1 / b)) / rows;
}

export function countAbove(values: Float64Array, edge: number): number {
  return values.filter((value) => value > edge).length;
}

/** K for principal components, of which this many stand out. */
export function clearComponents(context: Pick<FitContext, 'notice'>, clear: number): number {
  if (clear === 0)
    context.notice(
      'No component stands out from what independent columns would give. The first is reported.',
    );
  return Math.max(1, clear);
}
