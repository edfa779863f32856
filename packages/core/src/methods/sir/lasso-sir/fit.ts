import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { plainDesign } from '../shared/lasso/design.js';
import { checkedSlices, lassoSirEstimate, type LassoSirDiagnostics } from '../shared/lasso/estimate.js';
import type { LassoSirOptions } from '../shared/lasso/options.js';

export async function fit(
  context: FitContext,
  options: LassoSirOptions,
): Promise<Estimate<LassoSirDiagnostics>> {
  const slicing = await checkedSlices(context, options);
  return lassoSirEstimate(context, options, slicing, plainDesign(context, context.columns));
}
