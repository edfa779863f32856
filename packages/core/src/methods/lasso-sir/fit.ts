import type { Estimate, FitContext } from '../method.js';
import { plainDesign } from './design.js';
import { checkedSlices, lassoSirEstimate } from './estimate.js';
import type { LassoSirOptions } from './options.js';

export async function fit(context: FitContext, options: LassoSirOptions): Promise<Estimate> {
  const slicing = await checkedSlices(context, options);
  return lassoSirEstimate(context, options, slicing, plainDesign(context, context.columns));
}
