import { checkRank } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { checkDimension, sliceResponse } from '../../../toolkit/slicing.js';
import { toEstimate, type FedssirDiagnostics } from './finish.js';
import type { FedssirOptions } from './options.js';
import { penalizedFit } from './penalized.js';
import { refinedFit } from './refined.js';

export async function fit(
  context: FitContext,
  options: FedssirOptions,
): Promise<Estimate<FedssirDiagnostics>> {
  if (!options.refine && options.shrinkage === 'always')
    refuseOption('shrinkage=always has no effect with refine=false. Leave one out.');
  const slicing = await sliceResponse(context, options);
  checkDimension(context, slicing);
  checkRank(context.dimension, context.columns.length);
  return toEstimate(context, await (options.refine ? refinedFit : penalizedFit)(context, slicing, options));
}
