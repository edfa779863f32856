/** The two halves of an iteration under Jaakkola and Jordan's bound, which gives each binary cell its own curvature. */
import * as z from 'zod';
import { numbersSchema, range } from '../../../base/lists.js';
import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import { usedColumns } from '../../../math/linalg/columns.js';
import { dense, fromRows, row, rowSums, triangleLength } from '../../../math/linalg/dense.js';
import { gram } from '../../../math/linalg/products.js';
import { concat, dot, scale } from '../../../math/linalg/vector.js';
import { defineStatistic, matrixSchema, SLOW_STEP } from '../../../protocol/statistic.js';
import { hasShape } from '../../../statistics/shapes.js';
import { LAWS } from '../shared/factors/cell-laws.js';
import { factorState, lawBlocks, predictor, scoresIn } from '../shared/factors/site-state.js';
import { FACTOR_MEANS, iterateAgrees, iterateParams, moveTo } from '../shared/factors/statistics.js';

function curvature(value: number, theta: number): number {
  if (Number.isNaN(value)) return 0;
  return Math.abs(theta) < 1e-8 ? 0.25 : (0.5 - 1 / (1 + Math.exp(theta))) / theta;
}

/** The loss. Then for each column, with z = (1, scores), the means of the triangle of c z z' and of (y − ½) z. */
export const tightColumns = defineStatistic({
  name: 'tight-columns',
  reveals: "at each step the loss, and the moments of each column's weighted regression on the rows' scores",
  params: iterateParams.refine(iterateAgrees),
  length: ({ intercepts, loadings: { length } }) =>
    1 + intercepts.length * (triangleLength(length + 1) + length + 1),
  precision: () => FACTOR_MEANS,
  counting: { iterate: ['intercepts', 'loadings', 'shift', 'mix'] },
  changesState: true,
  compute(rows, params) {
    const { cells, current } = moveTo(rows, params);
    const size = current.loadings.length + 1;
    const sums = new Float64Array(1 + cells.columns.length * (triangleLength(size) + size));
    for (const block of lawBlocks(rows, cells)) {
      const scores = scoresIn(current.scores, block);
      const [theta, weighted] = range(2).map(() => new Float64Array(block.values.cols));
      const terms = [theta.map(() => 1), ...scores];
      for (let j = 0, place = 1; j < cells.columns.length; j++) {
        const column = row(block.values, j);
        sums[0] += LAWS.logit.loss(column, predictor(theta, current, scores, j));
        for (let i = 0; i < theta.length; i++) {
          theta[i] = curvature(column[i], theta[i]);
          column[i] = column[i] - 0.5 || 0;
        }
        for (let k = 0; k < size; k++) {
          for (let i = 0; i < theta.length; i++) weighted[i] = theta[i] * terms[k][i];
          for (let l = 0; l <= k; l++) sums[place++] += dot(weighted, terms[l]);
        }
        for (const term of terms) sums[place++] += dot(column, term);
      }
    }
    return scale(sums, 1 / cells.total);
  },
});

/** Fits each row to new loadings by weighted least squares under `penalty`, and gives the scores' means and products. */
export const tightScores = defineStatistic({
  name: 'tight-scores',
  reveals: "the means and covariances of the rows' scores",
  params: z
    .strictObject({
      fit: z.int().min(0),
      intercepts: numbersSchema,
      loadings: matrixSchema,
      penalty: matrixSchema,
    })
    .refine(
      ({ intercepts, loadings, penalty }) =>
        hasShape(loadings, penalty.length, intercepts.length) &&
        hasShape(penalty, penalty.length, penalty.length),
    ),
  length: ({ penalty: { length } }) => length + length * length,
  precision: () => FACTOR_MEANS,
  counting: { iterate: ['intercepts', 'loadings', 'penalty'] },
  work: ({ intercepts, penalty: { length } }, rows) =>
    rows * (intercepts.length * (length ** 2 + SLOW_STEP) + length ** 3),
  changesState: true,
  compute(rows, { fit, intercepts, loadings, penalty }) {
    const state = factorState(rows, fit);
    const { cells, current } = state;
    const rank = penalty.length;
    if (!hasShape(current.loadings, rank, intercepts.length)) throw new Error('The fit has another shape.');
    const used = usedColumns(fromRows(loadings));
    const pending = (state.pending = dense(rank, rows.count));
    const [prior, hessian, target] = [fromRows(penalty).data, dense(rank, rank), new Float64Array(rank)];
    for (const { start, values } of lawBlocks(rows, cells))
      for (let i = 0; i < values.cols; i++) {
        hessian.data.set(prior);
        target.fill(0);
        for (const j of used) {
          const value = values.data[j * values.cols + i];
          let theta = intercepts[j];
          for (let k = 0; k < rank; k++)
            theta += loadings[k][j] * current.scores.data[k * rows.count + start + i];
          const weight = curvature(value, theta);
          for (let k = 0; k < rank && weight > 0; k++) {
            target[k] += loadings[k][j] * (value - 0.5 - weight * intercepts[j]);
            for (let l = 0; l < rank; l++)
              hessian.data[k * rank + l] += weight * loadings[k][j] * loadings[l][j];
          }
        }
        const scores = choleskySolve(cholesky(hessian), target);
        for (let k = 0; k < rank; k++) pending.data[k * rows.count + start + i] = scores[k];
      }
    return scale(concat([rowSums(pending), gram(pending).data]), 1 / cells.total);
  },
});
