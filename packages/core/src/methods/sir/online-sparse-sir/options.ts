import * as z from 'zod';
import { cutsOption, levelOption, numberOrAuto, slicesOption } from '../../../toolkit/options.js';

export const onlineOptions = z.strictObject({
  solver: z
    .enum(['gradient', 'gram'])
    .default('gradient')
    .describe(
      'gradient: truncated steps on mini-batches; gram: their limit, a lasso on the covariance matrix',
    ),
  eigen: z
    .enum(['exact', 'ccipca', 'sgd', 'ipca', 'perturbation'])
    .default('exact')
    .describe("how the kernel's leading eigenpairs are tracked from batch to batch"),
  slices: slicesOption(10),
  cuts: cutsOption,
  batch: z.int().min(1).default(50).describe('the fewest rows in a batch, over all sites'),
  warmUp: z
    .int()
    .min(1)
    .default(100)
    .describe('the fewest rows in the first batch, which starts the tracker'),
  learningRate: numberOrAuto(
    z.number().positive(),
    'a number above 0',
    'the step for each row; auto falls as the rows add up',
  ),
  gravity: numberOrAuto(
    z.number().min(0),
    'a number of at least 0',
    'the pull towards zero; auto follows the residuals, and falls as the rows add up',
  ),
  gravityFactor: z.number().positive().default(1).describe('multiplies the automatic gravity'),
  theta: z.number().positive().optional().describe('gravity spares coefficients larger than this'),
  threshold: numberOrAuto(
    z.number().min(0).max(1),
    'a share from 0 to 1',
    "loadings below this share of a direction's largest are dropped at the end; auto drops those within the noise",
  ),
  level: levelOption,
});
export type OnlineOptions = z.infer<typeof onlineOptions>;
