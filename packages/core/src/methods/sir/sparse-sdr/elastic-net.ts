import { range } from '../../../base/lists.js';
import {
  addScaled,
  dense,
  fromRows,
  row,
  rowRange,
  scaleRows,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { crossProduct, multiply } from '../../../math/linalg/products.js';
import { svd } from '../../../math/linalg/svd.js';
import { absoluteMax, norm } from '../../../math/linalg/vector.js';
import { gramLasso } from '../../../math/solvers/gram-lasso.js';
import type { Pencil } from '../../../math/solvers/pencil.js';

/** The unit directions have settled once no loading moves by more. */
const TOLERANCE = 1e-4;
const LASSO_TOLERANCE = 1e-7;

export interface ElasticNet {
  /** β, unscaled, a direction a row. */
  loadings: Dense;
  iterations: number;
  converged: boolean;
}

/** From this lasso penalty on, the first step leaves some direction without a column. */
export function largestPenalty({ images }: Pencil, dimension: number): number {
  const tops = range(dimension).map((k) => absoluteMax(row(images, k)));
  return 2 * Math.min(...tops);
}

/**
 * Minimises Σ β'(M + ridge G)β − 2α'Mβ + rho |β|₁ subject to α'Gα = I, by turns in β and α (Li 2007).
 * Undefined if a direction loses its last column.
 */
export function elasticNet(
  { kernel, metric, images }: Pencil,
  dimension: number,
  { rho, ridge }: { rho: number; ridge: number },
  maxIterations: number,
): ElasticNet | undefined {
  const curvature = addScaled(kernel, ridge, metric);
  let targets = rowRange(images, 0, dimension);
  let loadings = dense(dimension, kernel.rows);
  let units = loadings;
  for (let iterations = 1; ; iterations++) {
    const fits = range(dimension).map((k) =>
      gramLasso(curvature, row(targets, k), rho / 2, { start: row(loadings, k), tolerance: LASSO_TOLERANCE }),
    );
    const lengths = fits.map(({ coefficients }) => norm(coefficients));
    if (lengths.includes(0)) return undefined;
    loadings = fromRows(fits.map(({ coefficients }) => coefficients));
    const before = units;
    units = scaleRows(
      loadings,
      lengths.map((length) => 1 / length),
    );
    const converged =
      fits.every((fit) => fit.converged) &&
      units.data.every((value, i) => Math.abs(value - before.data[i]) < TOLERANCE);
    if (converged || iterations === maxIterations) return { loadings, iterations, converged };
    const { left, right } = svd(crossProduct(loadings, images));
    targets = multiply(multiply(transpose(left), right), images);
  }
}
