import * as z from 'zod';
import { cutsOption, poolingOption, rhoOption, slicesOption } from '../../../toolkit/options.js';

export const fedssirOptions = z.strictObject({
  refine: z
    .boolean()
    .default(true)
    .describe(
      "refine the directions and the selection with a smooth link; false gives the paper's estimator",
    ),
  // It has no default to be written into jobs, which earlier releases' sites would then refuse.
  shrinkage: z
    .enum(['auto', 'never', 'always'])
    .optional()
    .describe(
      'whether one shrunken direction over many columns replaces the sparse ones; auto, the default, lets held-out error decide that, and K',
    ),
  rho: rhoOption('the penalty of the convex program; without refinement, auto chooses it on held-out rows'),
  solver: z
    .enum(['admm', 'site-admm'])
    .default('admm')
    .describe('admm runs at the coordinator; site-admm has the sites take each step, a round an iteration'),
  selector: z
    .enum(['auto', 'bic'])
    .default('auto')
    .describe(
      "how K is chosen: auto uses the refinement's deviance, or without refinement the sites' BIC vote",
    ),
  slices: slicesOption(10),
  cuts: cutsOption,
  pooling: poolingOption('within'),
});

export type FedssirOptions = z.infer<typeof fedssirOptions>;
