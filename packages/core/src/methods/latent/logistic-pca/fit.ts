import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { atBestDimension, checkSelector } from '../shared/gpca/dimension.js';
import {
  devianceDiagnostics,
  linearEstimate,
  principalAxes,
  type DevianceDiagnostics,
} from '../shared/gpca/finish.js';
import { USUAL_SATURATION } from '../shared/gpca/options.js';
import { poseProblem, type ProjectionProblem, type Solution } from '../shared/gpca/problem.js';
import { minimizeDeviance, principalStart } from '../shared/gpca/quasi-newton.js';
import { cellsOf } from '../shared/latent.js';
import { majorize } from './majorize.js';
import type { LogisticPcaOptions } from './options.js';
import { crossValidate, withSaturation } from './saturation.js';

export async function fit(
  context: FitContext,
  given: LogisticPcaOptions,
): Promise<Estimate<DevianceDiagnostics>> {
  const { m, folds, solver } = given;
  const options = { ...given, m: m === 'auto' ? USUAL_SATURATION : m };
  checkSelector(context, options);
  if (folds !== undefined && m !== 'auto') refuseOption('The option folds needs m=auto.');
  if (solver === 'mm' && cellsOf(context).observed.some((count) => count < context.rows))
    refuseOption('The solver mm takes no gaps. Set solver=bfgs, or missing=drop.');
  const solve = (problem: ProjectionProblem, dimension: number): Promise<Solution> =>
    solver === 'mm'
      ? majorize(problem, dimension)
      : minimizeDeviance(problem, principalStart(problem, dimension));

  const posed = await poseProblem(context, options);
  const first = await atBestDimension(posed, options, (dimension) => solve(posed, dimension));
  const dimension = first.fit.loadings.rows;
  const tuning = m === 'auto' ? await crossValidate(posed, dimension, folds ?? 5) : undefined;
  const problem = withSaturation(posed, tuning?.chosen ?? posed.m);
  const found = problem.m === posed.m ? first.fit : await solve(problem, dimension);
  return {
    ...linearEstimate(problem, principalAxes(problem, found)),
    converged: found.converged,
    diagnostics: devianceDiagnostics(problem, found, first.tuning, tuning),
  };
}
