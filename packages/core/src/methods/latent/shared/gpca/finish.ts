import { at, diagonal, pickRows, scaled, tabulate, type Dense } from '../../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../../math/linalg/eigen.js';
import { mapByColumn } from '../../../../math/linalg/entrywise.js';
import { multiply } from '../../../../math/linalg/products.js';
import { descendingOrder, sum } from '../../../../math/linalg/vector.js';
import type { Estimate } from '../../../../toolkit/method.js';
import type { Tuning } from '../../../../toolkit/tune.js';
import { cellsOf, latentEstimate } from '../latent.js';
import type { Evaluated, Point, ProjectionProblem, Solution } from './problem.js';

interface Components extends Point {
  /** The scores' variances, descending. */
  eigenvalues: ArrayLike<number>;
}

function scoreCovariance(
  { context: { rows } }: ProjectionProblem,
  { scoreSums, scoreProducts }: Evaluated,
): Dense {
  const size = scoreSums.length;
  return tabulate(
    size,
    size,
    (k, l) => (at(scoreProducts, k, l) - (scoreSums[k] * scoreSums[l]) / rows) / rows,
  );
}

/** The basis of the loadings' span in which the scores are uncorrelated. */
export function principalAxes(problem: ProjectionProblem, point: Evaluated): Components {
  const { values, vectors } = symmetricEigen(scoreCovariance(problem, point));
  return {
    intercepts: point.intercepts,
    loadings: multiply(vectors, point.loadings),
    eigenvalues: values.map((value) => Math.max(value, 0)),
  };
}

/** The loadings as they are, in the order of their scores' variances. */
export function sortedAxes(problem: ProjectionProblem, point: Evaluated): Components {
  const variances = diagonal(scoreCovariance(problem, point));
  const order = descendingOrder(variances);
  return {
    intercepts: point.intercepts,
    loadings: pickRows(point.loadings, order),
    eigenvalues: order.map((k) => Math.max(variances[k], 0)),
  };
}

export interface DevianceDiagnostics {
  m: number;
  deviance: number;
  averageDeviance: number;
  devianceExplained: number;
  iterations: number;
  tuning?: Tuning;
  /** For K = 1, 2 and so on, if the deviance chose K. */
  devianceShares?: number[];
}

/** The tuning of another option takes the place of K's. */
export function devianceDiagnostics(
  { context, m, nullLoss }: ProjectionProblem,
  { loss, iterations }: Pick<Solution, 'loss' | 'iterations'>,
  ofDimension: Tuning | undefined,
  tuning = ofDimension,
): DevianceDiagnostics {
  return {
    m,
    deviance: 2 * loss,
    averageDeviance: (2 * loss) / sum(cellsOf(context).observed),
    devianceExplained: 1 - loss / nullLoss,
    iterations,
    tuning,
    devianceShares: ofDimension?.points.map(({ score }) => score),
  };
}

/** For binary columns T − μ is 2m (x − centre), so the scores are linear in x. */
export function linearEstimate(
  { context, m }: ProjectionProblem,
  { intercepts, loadings, eigenvalues }: Components,
  factor?: number[][],
): Pick<Estimate, 'directions' | 'fields' | 'eigenvalues'> {
  const fit = { rule: 'linear', intercepts, saturation: m, factor } as const;
  return { ...latentEstimate(context, scaled(loadings, 2 * m), fit), eigenvalues };
}

/** With Gaussian columns back in their own units. */
export function projectionEstimate(
  { context, m, families }: ProjectionProblem,
  { intercepts, loadings, eigenvalues }: Components,
): Pick<Estimate, 'directions' | 'fields' | 'eigenvalues'> {
  const units = families.map((family, j) => (family === 'gaussian' ? context.scales[j] : 1));
  const directions = mapByColumn(loadings, (value, j) => value / units[j]);
  return {
    ...latentEstimate(context, directions, {
      rule: 'projection',
      intercepts: intercepts.map((value, j) =>
        families[j] === 'gaussian' ? context.means[j] + units[j] * value : value,
      ),
      saturation: m,
      variances: units.map((unit) => unit * unit),
    }),
    eigenvalues,
  };
}
