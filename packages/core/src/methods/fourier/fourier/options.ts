import * as z from 'zod';
import { rhoOption } from '../../../toolkit/options.js';
import { SHARED_OPTIONS } from '../shared/options.js';

export const fourierOptions = z.strictObject({
  estimator: z
    .enum(['balanced', 'kernel', 'euler'])
    .default('balanced')
    .describe(
      'kernel averages over normal frequencies; euler keeps those that follow the response best; balanced is kernel with more weight on curvature, and needs far fewer',
    ),
  penalty: z
    .enum(['auto', 'none', 'adaptive-lasso', 'cise'])
    .default('auto')
    .describe(
      'adaptive-lasso zeroes single loadings and cise whole columns; auto is cise for a wide table or a given rho, else none',
    ),
  rho: rhoOption('the sparsity penalty; auto chooses it by BIC'),
  wide: z
    .enum(['auto', 'none', 'screen', 'sequential'])
    .default('auto')
    .describe(
      'for many columns: keep the best, or reduce them block by block; auto screens if there are more than n / log n',
    ),
  utility: z
    .enum(['regression', 'dcor'])
    .default('regression')
    .describe(
      "how a wide table's columns are ranked: by a regression on each and its cosine, or by distance correlation within sites",
    ),
  ...SHARED_OPTIONS,
});
export type FourierOptions = z.infer<typeof fourierOptions>;
