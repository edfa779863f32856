import { range } from '../../../base/lists.js';
import { pickColumns } from '../../../math/linalg/columns.js';
import { at, pickRows, row, transpose, type Dense } from '../../../math/linalg/dense.js';
import { positiveEigen, whitener } from '../../../math/linalg/eigen.js';
import { apply, combineRows, multiply } from '../../../math/linalg/products.js';
import { descendingOrder, dot } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';

/** The most columns that a search selects. */
const MAX_SELECTED = 150;
/** A column has a loading in each direction, and noise gains about 1 with each. */
const LOADING_COST = 1.5;
/** With fewer rows behind each loading, the deviance would fall without bound. */
const MIN_ROWS_PER_LOADING = 4;

/** The deviance that a column must save to be selected, with K directions. Noise does so in about 1 fit of 50. */
export function columnCost({ columns, rows }: FitContext, dimension: number): number {
  return 2 * Math.log(columns.length) + Math.log(rows) / 2 + LOADING_COST * dimension;
}

/** A saving in deviance as a quadratic model sees it, which holds the residual variance fixed. Less, on few rows. */
export function atFixedVariance(deviance: number, rows: number): number {
  return rows > 0 ? -rows * Math.expm1(-deviance / rows) : deviance;
}

export function maxSelected({ rows }: FitContext, dimension: number): number {
  return Math.max(dimension, Math.min(MAX_SELECTED, Math.floor(rows / (MIN_ROWS_PER_LOADING * dimension))));
}

/**
 * The columns that are not active, best first, by a score statistic that takes the information to be
 * Σ ⊗ slopes. That needs only each column's gradient and the active rows of Σ.
 */
export function rankEntrants(
  active: readonly number[],
  covarianceRows: Dense,
  gradient: Dense,
  slopes: Dense,
): { column: number; score: number }[] {
  const whitening = whitener(positiveEigen(pickColumns(covarianceRows, active)));
  const explained = transpose(multiply(whitening, covarianceRows));
  const activeGradient = multiply(whitening, pickRows(gradient, active));
  const slopeWhitening = whitener(positiveEigen(slopes));
  const scores = range(gradient.rows).map((j) => {
    const variance = 1 - dot(row(explained, j), row(explained, j));
    if (variance < 1e-8) return 0;
    const partial = combineRows(activeGradient, row(explained, j)).map(
      (value, k) => at(gradient, j, k) - value,
    );
    const standardized = apply(slopeWhitening, partial);
    // Among columns that are equivalent but for rounding, the earlier one leads.
    return (dot(standardized, standardized) / variance) * (1 - 1e-7 * j);
  });
  return descendingOrder(scores)
    .filter((column) => scores[column] > 0)
    .map((column) => ({ column, score: scores[column] }));
}
