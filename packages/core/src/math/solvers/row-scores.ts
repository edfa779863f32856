import { choleskySolve, tryCholesky } from '../linalg/cholesky.js';
import { addToDiagonal, clone, diagonal, row, type Dense } from '../linalg/dense.js';
import { apply } from '../linalg/products.js';
import { axpy, dot, scale, sum } from '../linalg/vector.js';
import type { CellLoss } from '../special/cell-losses.js';
import { SUFFICIENT_FALL } from './lbfgs.js';

/** Cell j of a row with scores a has the linear predictor intercepts[j] + loadings[j]·a. */
interface RowModel {
  losses: readonly CellLoss[];
  intercepts: readonly number[];
  /** Columns by K. */
  loadings: Dense;
  /** K by K. */
  penalty: Dense;
}

const MAX_STEPS = 100;
const MAX_HALVINGS = 60;
/** Twice the gain that a Newton step expects. Below it the loss is quadratic, and rounding would blur a comparison. */
const QUADRATIC = 1e-6;
const SETTLED = 1e-14;

function objective(model: RowModel, values: Float64Array, scores: Float64Array): number {
  const { losses, intercepts, loadings, penalty } = model;
  const fitted = apply(loadings, scores);
  let total = dot(scores, apply(penalty, scores)) / 2;
  for (let j = 0; j < values.length; j++)
    if (!Number.isNaN(values[j])) total += losses[j].loss(values[j], intercepts[j] + fitted[j]);
  return total;
}

function newtonStep(
  { losses, intercepts, loadings, penalty }: RowModel,
  values: Float64Array,
  scores: Float64Array,
): { step: Float64Array; gain: number } | undefined {
  const fitted = apply(loadings, scores);
  const [downhill, hessian] = [scale(apply(penalty, scores), -1), clone(penalty)];
  for (let j = 0; j < values.length; j++) {
    if (Number.isNaN(values[j])) continue;
    const [theta, loading] = [intercepts[j] + fitted[j], row(loadings, j)];
    axpy(downhill, losses[j].residual(values[j], theta), loading);
    const curvature = losses[j].curvature(values[j], theta);
    for (let k = 0; k < scores.length; k++) axpy(row(hessian, k), curvature * loading[k], loading);
  }
  if (!hessian.data.every(Number.isFinite)) return undefined;
  // Without a penalty, a row with few observed cells leaves some scores free.
  const factor =
    tryCholesky(hessian) ?? tryCholesky(addToDiagonal(hessian, 1e-10 * (sum(diagonal(hessian)) || 1)));
  const step = factor && choleskySolve(factor, downhill);
  return step && { step, gain: dot(step, downhill) };
}

/** The scores that minimise a row's loss over its observed cells plus a'·penalty·a/2, by damped Newton steps from 0. */
export function rowScores(
  model: RowModel,
  values: Float64Array,
): { scores: Float64Array; converged: boolean } {
  let scores = new Float64Array(model.penalty.rows);
  let loss = objective(model, values, scores);
  for (let count = 0; count < MAX_STEPS; count++) {
    const newton = newtonStep(model, values, scores);
    if (!newton) break;
    const { step, gain } = newton;
    const from = scores;
    for (let halvings = 0; halvings < MAX_HALVINGS && scores === from; halvings++) {
      const length = 2 ** -halvings;
      const trial = from.map((score, k) => score + length * step[k]);
      const next = objective(model, values, trial);
      if (gain < QUADRATIC * (1 + loss) || next <= loss - SUFFICIENT_FALL * length * gain)
        [scores, loss] = [trial, next];
    }
    if (gain < SETTLED * (1 + loss)) return { scores, converged: true };
    if (scores === from) break;
  }
  return { scores, converged: false };
}
