import { evenPlaces, range } from '../../../base/lists.js';
import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import {
  addToDiagonal,
  at,
  dense,
  fromRows,
  row,
  tabulate,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { apply, crossProduct, gram } from '../../../math/linalg/products.js';
import { axpy, scale, sum } from '../../../math/linalg/vector.js';

/** Li and Dong's, on whitened columns. */
const BANDWIDTH = 0.7;
export const MAX_ANCHORS = 200;
/** Keeps a slope finite where the neighbours share a value. */
export const SLOPE_RIDGE = 1e-3;

/** Deviations from the weighted means, times the roots of the weights. */
function weighted(values: Dense, weights: Float64Array): Dense {
  const means = apply(values, weights);
  const roots = weights.map(Math.sqrt);
  return tabulate(values.rows, values.cols, (j, i) => (at(values, j, i) - means[j]) * roots[i]);
}

/**
 * The mean outer product of the slopes of local linear regressions of y on z, both variables by observations.
 * A window widens until it holds `neighbours` observations within two bandwidths.
 */
export function slopeProducts(z: Dense, y: Dense, neighbours: number): Dense {
  const points = transpose(z);
  const anchors = evenPlaces(z.cols, MAX_ANCHORS);
  const total = dense(z.rows, z.rows);
  for (const anchor of anchors) {
    const squares = new Float64Array(z.cols);
    row(points, anchor).forEach((value, j) => {
      for (let i = 0; i < z.cols; i++) squares[i] += (z.data[j * z.cols + i] - value) ** 2;
    });
    const variance = Math.max(BANDWIDTH ** 2, squares.slice().sort()[neighbours - 1] / 4);
    const kernel = squares.map((square) => Math.exp(-square / (2 * variance)));
    const weights = scale(kernel, 1 / sum(kernel));
    const local = weighted(z, weights);
    const factor = cholesky(addToDiagonal(gram(local), SLOPE_RIDGE));
    const cross = crossProduct(weighted(y, weights), local);
    const slopes = fromRows(range(y.rows).map((l) => choleskySolve(factor, row(cross, l))));
    axpy(total.data, 1 / anchors.length, gram(transpose(slopes)).data);
  }
  return total;
}
