import type { Estimate, FitContext } from '../../../toolkit/method.js';
import {
  asExpansion,
  principalCoordinates,
  slicesFor,
  type KernelScaDiagnostics,
} from '../shared/coordinates.js';
import type { KernelScaOptions } from '../shared/options.js';
import { kernelMeans } from '../shared/slice-means.js';

export async function fit(
  context: FitContext,
  options: KernelScaOptions,
): Promise<Estimate<KernelScaDiagnostics>> {
  const slicing = await slicesFor(context, options);
  const means = await kernelMeans(context, slicing, options);
  return asExpansion(context, means, await principalCoordinates(context, options, slicing, means));
}
