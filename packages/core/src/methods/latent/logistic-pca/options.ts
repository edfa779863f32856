import * as z from 'zod';
import { foldsOption } from '../../../toolkit/folds.js';
import { projectionOptions, saturationSchema, USUAL_SATURATION } from '../shared/gpca/options.js';

export const logisticPcaOptions = projectionOptions.extend({
  m: z
    .union([saturationSchema, z.literal('auto')], 'expected a number from 0.1 to 30, or auto')
    .default(USUAL_SATURATION)
    .describe('the size that stands for an infinite logit; auto picks it from 1 to 10 by cross-validation'),
  folds: foldsOption(5).unwrap().optional().describe('the most folds of the cross-validation; 5 by default'),
  solver: z
    .enum(['bfgs', 'mm'])
    .default('bfgs')
    .describe(
      "quasi-Newton steps, or the paper's majorisation, which sums a matrix in each round and takes no gaps",
    ),
});

export type LogisticPcaOptions = z.infer<typeof logisticPcaOptions>;
