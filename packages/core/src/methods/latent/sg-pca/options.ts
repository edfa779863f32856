import * as z from 'zod';
import { familyOption } from '../../../math/special/families.js';
import { numberOrAuto } from '../../../toolkit/options.js';
import { ridgeOption } from '../shared/factors/ridge.js';
import { gaussianOption } from '../shared/latent.js';

export const sgPcaOptions = z.strictObject({
  family: familyOption('auto', 'the columns'),
  gaussian: gaussianOption,
  standardize: z
    .boolean()
    .default(true)
    .describe("scale each Gaussian column to variance 1; false keeps the columns' own units"),
  pattern: z
    .enum(['group', 'element'])
    .default('group')
    .describe('what sparsity counts: columns, which all components share, or single loadings'),
  sparsity: numberOrAuto(
    z.int().min(1),
    'a whole number of at least 1',
    'the most columns, or with pattern=element loadings; auto counts those that stand out from noise',
  ),
  ridge: ridgeOption,
  accelerated: z.boolean().default(true).describe('step with momentum, which saves rounds'),
  screening: z
    .boolean()
    .optional()
    .describe(
      'drop columns gradually, for good, until sparsity of them remain; by default for counts with pattern=group',
    ),
  start: z
    .enum(['pca', 'random'])
    .default('pca')
    .describe('the principal components, or the best of 10 to 30 random starts'),
  maxIterations: z
    .int()
    .min(1)
    .max(100_000)
    .optional()
    .describe('the most steps of one fit; 500 by default, and 100 with ridge=0, besides those of screening'),
});

export type SgPcaOptions = z.infer<typeof sgPcaOptions>;
