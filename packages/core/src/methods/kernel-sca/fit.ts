import { asExpansion, principalCoordinates, slicesFor } from '../coordinates/coordinates.js';
import type { KernelScaOptions } from '../coordinates/options.js';
import { kernelMeans } from '../coordinates/slice-means.js';
import type { Estimate, FitContext } from '../method.js';

export async function fit(context: FitContext, options: KernelScaOptions): Promise<Estimate> {
  const slicing = await slicesFor(context, options);
  const means = await kernelMeans(context, slicing, options);
  return asExpansion(context, means, await principalCoordinates(context, options, slicing, means));
}
