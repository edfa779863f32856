import { rowRange, toRows } from '../../../math/linalg/dense.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { atBestDimension, checkSelector } from '../shared/gpca/dimension.js';
import {
  devianceDiagnostics,
  linearEstimate,
  principalAxes,
  type DevianceDiagnostics,
} from '../shared/gpca/finish.js';
import { evaluateAsGiven, nullIntercepts, poseProblem } from '../shared/gpca/problem.js';
import type { ConvexLogisticPcaOptions } from './options.js';
import { factorOf, relax } from './relaxation.js';

export interface ConvexLogisticPcaDiagnostics extends DevianceDiagnostics {
  relaxedDeviance: number;
  projectedDeviance: number;
  fantopeWeights: number[];
}

function dimensionOf(
  { dimension }: FitContext,
  { trace, selector }: ConvexLogisticPcaOptions,
): FitContext['dimension'] {
  if (trace === undefined) return dimension;
  const whole = Math.ceil(trace);
  if (selector === 'noise-edge' && (dimension === 'auto' || dimension === whole)) return whole;
  refuseOption(`A trace of ${trace} fixes K at ${whole}. Remove it, or the dimension or selector.`);
}

export async function fit(
  context: FitContext,
  options: ConvexLogisticPcaOptions,
): Promise<Estimate<ConvexLogisticPcaDiagnostics>> {
  const { trace, fantopeProjected } = options;
  checkSelector(context, options);
  const problem = await poseProblem({ ...context, dimension: dimensionOf(context, options) }, options);
  const intercepts = nullIntercepts(problem);
  const { fit: found, tuning } = await atBestDimension(problem, options, async (dimension) => {
    const relaxed = await relax(problem, trace ?? dimension);
    const loadings = rowRange(relaxed.spectrum.vectors, 0, dimension);
    const leading = await evaluateAsGiven(problem, { intercepts, loadings });
    const loss = fantopeProjected ? leading.loss : relaxed.loss;
    return { ...relaxed, leading, relaxedLoss: relaxed.loss, loss };
  });
  const factor = fantopeProjected ? undefined : toRows(factorOf(found.spectrum));
  return {
    ...linearEstimate(problem, principalAxes(problem, found.leading), factor),
    converged: found.converged,
    diagnostics: {
      ...devianceDiagnostics(problem, found, tuning),
      relaxedDeviance: 2 * found.relaxedLoss,
      projectedDeviance: 2 * found.leading.loss,
      fantopeWeights: [...found.spectrum.values],
    },
  };
}
