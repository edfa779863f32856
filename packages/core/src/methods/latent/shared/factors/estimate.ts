import { counted } from '../../../../base/errors.js';
import { range } from '../../../../base/lists.js';
import { usedColumns } from '../../../../math/linalg/columns.js';
import { at, pickRows, row, submatrix, symmetrized } from '../../../../math/linalg/dense.js';
import { spectralMap, symmetricEigen } from '../../../../math/linalg/eigen.js';
import { mapByColumn } from '../../../../math/linalg/entrywise.js';
import { congruence, gram, multiply } from '../../../../math/linalg/products.js';
import { descendingOrder, dot } from '../../../../math/linalg/vector.js';
import type { Estimate, FitContext } from '../../../../toolkit/method.js';
import { latentEstimate } from '../latent.js';
import { MIN_VARIANCE } from './descent.js';
import { liveComponents, VANISHED, type FactorProblem, type Factors } from './problem.js';
import { MAX_COMPONENTS } from './setup.js';

/** Keeps the scores of a separable row finite where the fit had no penalty. */
const MIN_PENALTY = 1e-6;

export interface FactorDiagnostics {
  iterations: number;
  loss: number;
  objective: number;
  importance: { column: string; score: number }[];
}

/** Where the objective does not change under a rotation, the loadings are made orthogonal. */
export function principalAxes(fit: Factors): Factors {
  const live = liveComponents(fit.loadings);
  const loadings = pickRows(fit.loadings, live);
  const { vectors } = symmetricEigen(gram(loadings));
  const scorePenalty = congruence(vectors, submatrix(fit.scorePenalty, live));
  return { ...fit, loadings: multiply(vectors, loadings), scorePenalty };
}

/** The fit's components by falling variance, without those that vanished, and Gaussian columns in their own units. */
export function estimateOf<Own extends object>(
  context: FitContext,
  { cells: { laws, scales }, link }: FactorProblem,
  fit: Factors,
  diagnostics: Own,
): Estimate<FactorDiagnostics & Own> {
  const { loadings, intercepts, variance, iterations, converged } = fit;
  const sizes = range(loadings.rows).map((k) => dot(row(loadings, k), row(loadings, k)));
  const order = descendingOrder(sizes).filter((k) => sizes[k] > VANISHED * Math.max(...sizes));
  if (context.dimension !== 'auto' && order.length < context.dimension)
    context.notice(
      `Only ${counted(order.length, 'component')} of ${context.dimension} kept a loading. Allow more loadings for the others.`,
    );
  if (context.dimension === 'auto' && order.length === MAX_COMPONENTS)
    context.notice(`There may be more than ${MAX_COMPONENTS} components. Set the dimension for more.`);
  if (variance === MIN_VARIANCE)
    context.notice(`The Gaussian columns' residual variance was held at ${MIN_VARIANCE} of their own.`);
  const gaussian = laws.map((law) => law === 'gaussian');
  const units = scales.map((scale, j) => (gaussian[j] ? scale : 1));
  const variances = units.map((unit, j) => (gaussian[j] ? variance * unit ** 2 : 1));
  // On mean / variance, a Gaussian column's natural parameter, so that a loading per deviation has no unit.
  const directions = mapByColumn(pickRows(loadings, order), (value, j) => (value * units[j]) / variances[j]);
  const penalty = symmetricEigen(symmetrized(submatrix(fit.scorePenalty, order)));
  const importance = usedColumns(loadings).map((j) => ({
    column: context.names[j],
    score: Math.hypot(...order.map((k) => at(loadings, k, j))),
  }));
  return {
    ...latentEstimate(context, directions, {
      rule: 'likelihood',
      link,
      intercepts: intercepts.map((value, j) => (gaussian[j] ? context.means[j] + units[j] * value : value)),
      variances,
      penalty: spectralMap(penalty, (value) => Math.max(value, MIN_PENALTY)),
    }),
    eigenvalues: order.map((k) => sizes[k]),
    converged,
    diagnostics: {
      iterations,
      loss: context.rows * fit.loss,
      objective: context.rows * fit.objective,
      importance: importance.sort((a, b) => b.score - a.score),
      ...diagnostics,
    },
  };
}
