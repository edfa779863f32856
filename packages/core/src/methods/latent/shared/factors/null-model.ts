import { sum } from '../../../../math/linalg/vector.js';
import { cellLoss } from '../../../../math/special/cell-losses.js';
import { normalQuantile } from '../../../../math/special/distributions.js';
import { FAMILIES } from '../../../../math/special/families.js';
import type { LawName } from './cell-laws.js';
import type { FactorTable } from './site-state.js';

/** A column that has only its intercept. */
interface NullColumn {
  intercept: number;
  /** Of an observed cell, on average. */
  loss: number;
  /** The variance of a cell's residual, by the law. */
  information: number;
  /** How many times the law's variance the column has. Only counts can exceed 1. */
  dispersion: number;
  /** The residual of a cell that is one unit of the column's scale above its mean. */
  spread: number;
  /** A bound on the loss's second derivative; for counts, its value here. */
  curvature: number;
}

function entropy(mean: number): number {
  return -mean * Math.log(mean) - (1 - mean) * Math.log(1 - mean);
}

function nullColumn(law: LawName, mean: number, scale: number): NullColumn {
  if (law === 'gaussian')
    return { intercept: 0, loss: 0.5, information: 1, dispersion: 1, spread: 1, curvature: 1 };
  if (law === 'poisson') {
    const [intercept, dispersion] = [Math.log(mean), Math.max(1, scale ** 2 / mean)];
    return {
      intercept,
      loss: mean * (1 - intercept),
      information: mean,
      dispersion,
      spread: scale,
      curvature: mean,
    };
  }
  const intercept = law === 'logit' ? FAMILIES.bernoulli.link(mean) : normalQuantile(mean);
  const cell = cellLoss('bernoulli', law);
  const [one, zero] = [cell.residual(1, intercept), cell.residual(0, intercept)];
  return {
    intercept,
    loss: entropy(mean),
    information: -one * zero,
    dispersion: 1,
    spread: scale * (one - zero),
    curvature: law === 'logit' ? 0.25 : 1,
  };
}

export interface NullModel {
  columns: NullColumn[];
  loss: number;
  /** A change of the objective below this is convergence. */
  tolerance: number;
}

const TOLERANCE = 1e-6;

export function nullModel({ laws, means, scales }: FactorTable, observed: readonly number[]): NullModel {
  const columns = laws.map((law, j) => nullColumn(law, means[j], scales[j]));
  const losses = columns.map(({ loss }, j) => observed[j] * loss);
  // The loss of counts has no natural zero, so Pearson's statistic stands in for their deviance.
  const size = sum(
    losses.map((loss, j) => (laws[j] === 'poisson' ? (observed[j] * columns[j].dispersion) / 2 : loss)),
  );
  return { columns, loss: sum(losses), tolerance: TOLERANCE * size };
}
