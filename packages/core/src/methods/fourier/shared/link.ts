import { range } from '../../../base/lists.js';
import type { Fold } from '../../../data/rows/folds.js';
import { pickColumns, usedColumns } from '../../../math/linalg/columns.js';
import {
  at,
  diagonal,
  submatrix,
  tabulate,
  toRows,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { positiveEigen, whitener } from '../../../math/linalg/eigen.js';
import { congruence, crossProduct, multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import type { Job } from './job.js';
import { linkProducts } from './outcome-statistics.js';

/** The mean products of these terms of the scores, and then of the outcomes. Each score should have variance 1. */
export async function linkMoments(
  { federation, rows: total, outcomes }: Job,
  columns: readonly number[],
  directions: Dense,
  terms: number[][],
  fold?: Fold,
): Promise<Dense> {
  const used = usedColumns(directions);
  const map = toRows(pickColumns(directions, used));
  const params = { columns: used.map((j) => columns[j]), total, outcomes, map, terms, fold };
  return unpackTriangle(await federation.sum(linkProducts, params), terms.length + outcomes.length);
}

/** The last `outcomes` variables' products with orthonormal combinations of the terms at these places. */
export function projectOutcomes(
  moments: Dense,
  places: readonly number[],
  outcomes: number,
): { whitening: Dense; projections: Dense } {
  const whitening = whitener(positiveEigen(submatrix(moments, places)));
  const last = range(outcomes).map((r) => moments.rows - outcomes + r);
  return { whitening, projections: crossProduct(submatrix(moments, last, places), whitening) };
}

/** The squared error on the rows behind `test` of the least-squares fit to those behind `training`. */
export function predictionError(training: Dense, test: Dense, outcomes: number): number {
  const terms = range(training.rows - outcomes);
  const { whitening, projections } = projectOutcomes(training, terms, outcomes);
  const slopes = multiply(projections, whitening);
  const residuals = tabulate(outcomes, test.rows, (r, j) =>
    j < terms.length ? -at(slopes, r, j) : Number(j === terms.length + r),
  );
  return sum(diagonal(congruence(residuals, test)));
}
