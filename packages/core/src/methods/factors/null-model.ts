import { sum } from '../../linalg/vector.js';
import { normalQuantile } from '../../numeric/distributions.js';
import { cellLoss } from '../../numeric/cell-losses.js';
import type { LawName } from '../../numeric/cell-laws.js';
import type { Problem } from './problem.js';

/** A column that has only its intercept. */
interface NullColumn {
  intercept: number;
  /** Of an observed cell, on average. */
  loss: number;
  /** The standard deviation of a cell's residual. */
  spread: number;
  /** A bound on the loss's second derivative; for counts, its value here. */
  curvature: number;
}

function entropy(mean: number): number {
  return -mean * Math.log(mean) - (1 - mean) * Math.log(1 - mean);
}

function nullColumn(law: LawName, mean: number, scale: number): NullColumn {
  if (law === 'gaussian') return { intercept: 0, loss: 0.5, spread: 1, curvature: 1 };
  if (law === 'poisson')
    return { intercept: Math.log(mean), loss: mean * (1 - Math.log(mean)), spread: scale, curvature: mean };
  if (law === 'logit')
    return { intercept: Math.log(mean / (1 - mean)), loss: entropy(mean), spread: scale, curvature: 0.25 };
  const intercept = normalQuantile(mean);
  const probit = cellLoss('bernoulli', 'probit');
  const spread = scale * (probit.residual(1, intercept) - probit.residual(0, intercept));
  return { intercept, loss: entropy(mean), spread, curvature: 1 };
}

export interface NullModel {
  columns: NullColumn[];
  loss: number;
  /** A change of the objective below this is convergence. */
  tolerance: number;
}

const TOLERANCE = 1e-6;

export function nullModel({ cells: { laws, means, scales }, observed }: Problem): NullModel {
  const columns = laws.map((law, j) => nullColumn(law, means[j], scales[j]));
  const losses = columns.map(({ loss }, j) => observed[j] * loss);
  // The loss of counts has no natural zero, so their size is that of a Gaussian column.
  const size = sum(losses.map((loss, j) => (laws[j] === 'poisson' ? observed[j] / 2 : loss)));
  return { columns, loss: sum(losses), tolerance: TOLERANCE * size };
}
