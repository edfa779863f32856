import { at, diagonal, pickRows, scaled, tabulate, type Dense } from '../../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../../math/linalg/eigen.js';
import { multiply } from '../../../../math/linalg/products.js';
import { descendingOrder, sum } from '../../../../math/linalg/vector.js';
import type { Estimate } from '../../../../toolkit/method.js';
import { cellsOf, latentEstimate } from '../latent.js';
import type { Evaluated, Point, Problem } from './problem.js';

interface Components extends Point {
  /** The scores' variances, descending. */
  eigenvalues: ArrayLike<number>;
}

function scoreCovariance({ context: { rows } }: Problem, { scoreSums, scoreProducts }: Evaluated): Dense {
  const { length } = scoreSums;
  return tabulate(
    length,
    length,
    (k, l) => (at(scoreProducts, k, l) - (scoreSums[k] * scoreSums[l]) / rows) / rows,
  );
}

/** The basis of the loadings' span in which the scores are uncorrelated. */
export function principalAxes(problem: Problem, point: Evaluated): Components {
  const { values, vectors } = symmetricEigen(scoreCovariance(problem, point));
  return {
    intercepts: point.intercepts,
    loadings: multiply(vectors, point.loadings),
    eigenvalues: values.map((value) => Math.max(value, 0)),
  };
}

/** The loadings as they are, in the order of their scores' variances. */
export function sortedAxes(problem: Problem, point: Evaluated): Components {
  const variances = diagonal(scoreCovariance(problem, point));
  const order = descendingOrder(variances);
  return {
    intercepts: point.intercepts,
    loadings: pickRows(point.loadings, order),
    eigenvalues: order.map((k) => Math.max(variances[k], 0)),
  };
}

export function devianceDiagnostics(
  { context, m }: Problem,
  loss: number,
  nullLoss: number,
): Record<string, number> {
  const cells = sum(cellsOf(context).observed);
  return {
    m,
    deviance: 2 * loss,
    averageDeviance: (2 * loss) / cells,
    devianceExplained: 1 - loss / nullLoss,
  };
}

/** For binary columns T − μ is 2m (x − centre), so the scores are linear in x. */
export function linearEstimate(
  { context, m }: Problem,
  { intercepts, loadings, eigenvalues }: Components,
  factor?: number[][],
): Pick<Estimate, 'directions' | 'fields' | 'eigenvalues'> {
  return {
    ...latentEstimate(context, scaled(loadings, 2 * m), {
      rule: 'linear',
      intercepts,
      saturation: m,
      factor,
    }),
    eigenvalues,
  };
}

/** With Gaussian columns back in their own units. */
export function projectionEstimate(
  { context, m, families }: Problem,
  { intercepts, loadings, eigenvalues }: Components,
): Pick<Estimate, 'directions' | 'fields' | 'eigenvalues'> {
  const units = families.map((family, j) => (family === 'gaussian' ? context.scales[j] : 1));
  const directions = tabulate(loadings.rows, loadings.cols, (k, j) => at(loadings, k, j) / units[j]);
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
