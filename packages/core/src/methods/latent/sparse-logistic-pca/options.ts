import * as z from 'zod';
import { LINK_NAMES } from '../../../math/special/cell-losses.js';
import { rhoOption } from '../../../toolkit/options.js';
import { ridgeOption } from '../shared/factors/ridge.js';
import { gaussianOption } from '../shared/latent.js';

export const sparseLogisticPcaOptions = z.strictObject({
  rho: rhoOption('the lasso penalty; auto chooses it by BIC, and 0 gives dense loadings'),
  tune: z
    .enum(['auto', 'bic'])
    .default('auto')
    .describe(
      'what picks rho: BIC among penalties above the noise, or as in the paper among far smaller ones too',
    ),
  ridge: ridgeOption,
  link: z.enum(LINK_NAMES).default('logit').describe('the link of the binary columns'),
  gaussian: gaussianOption,
  bound: z
    .enum(['uniform', 'tight'])
    .default('uniform')
    .describe(
      "the loss's quadratic bound: one curvature for all cells, or one for each, at two rounds a step",
    ),
  selector: z
    .enum(['auto', 'bic'])
    .default('auto')
    .describe(
      "how K is chosen: auto among the components that stand out from noise, or the paper's three searches by BIC",
    ),
  maxIterations: z
    .int()
    .min(1)
    .max(100_000)
    .optional()
    .describe('the most steps of one fit; 500 by default, and 100 with rho=0 and ridge=0'),
});

export type SparseLogisticPcaOptions = z.infer<typeof sparseLogisticPcaOptions>;
