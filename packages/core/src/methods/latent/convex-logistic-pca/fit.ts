import { InputError } from '../../../base/errors.js';
import { rowRange, toRows } from '../../../math/linalg/dense.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { atBestDimension, checkSelector } from '../shared/gpca/dimension.js';
import { devianceDiagnostics, linearEstimate, principalAxes } from '../shared/gpca/finish.js';
import { evaluateAsGiven, nullIntercepts, nullLoss, poseProblem } from '../shared/gpca/problem.js';
import type { ConvexLogisticPcaOptions } from './options.js';
import { factorOf, relax } from './relaxation.js';

function dimensionOf(
  { dimension }: FitContext,
  { trace, selector }: ConvexLogisticPcaOptions,
): FitContext['dimension'] {
  if (trace === undefined) return dimension;
  const whole = Math.ceil(trace);
  if (selector === 'noise-edge' && (dimension === 'auto' || dimension === whole)) return whole;
  throw new InputError(
    'bad-option',
    `A trace of ${trace} fixes K at ${whole}. Remove it, or the dimension or selector.`,
  );
}

export async function fit(context: FitContext, options: ConvexLogisticPcaOptions): Promise<Estimate> {
  const { trace, fantopeProjected } = options;
  checkSelector(context, options);
  const problem = await poseProblem({ ...context, dimension: dimensionOf(context, options) }, options);
  const [baseline, intercepts] = [await nullLoss(problem), nullIntercepts(problem)];
  const { fit: found, tuning } = await atBestDimension(problem, options, baseline, async (dimension) => {
    const relaxed = await relax(problem, trace ?? dimension);
    const leading = await evaluateAsGiven(problem, {
      intercepts,
      loadings: rowRange(relaxed.spectrum.vectors, 0, dimension),
    });
    return {
      ...relaxed,
      leading,
      relaxedLoss: relaxed.loss,
      loss: fantopeProjected ? leading.loss : relaxed.loss,
    };
  });
  const factor = fantopeProjected ? undefined : toRows(factorOf(found.spectrum));
  return {
    ...linearEstimate(problem, principalAxes(problem, found.leading), factor),
    converged: found.converged,
    diagnostics: {
      ...devianceDiagnostics(problem, found.loss, baseline),
      relaxedDeviance: 2 * found.relaxedLoss,
      projectedDeviance: 2 * found.leading.loss,
      fantopeWeights: [...found.spectrum.values],
      iterations: found.iterations,
      tuning,
      devianceShares: tuning?.points.map(({ score }) => score),
    },
  };
}
