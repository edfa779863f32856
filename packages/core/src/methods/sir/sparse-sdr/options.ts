import * as z from 'zod';
import { cutsOption, levelOption, numberOrAuto, rhoOption, slicesOption } from '../../../toolkit/options.js';

export const sparseSdrOptions = z.strictObject({
  kernel: z
    .enum(['sir', 'save', 'phd-y', 'phd-r', 'iht'])
    .default('sir')
    .describe(
      'the method to make sparse: sir, save, pHd on the response or on its residuals, or iterative Hessian transformation',
    ),
  slices: slicesOption(10)
    .unwrap()
    .optional()
    .describe('the most slices of a numeric response; 10 for sir and 5 for save by default'),
  cuts: cutsOption,
  rho: rhoOption('the lasso penalty; 0 gives the dense method'),
  ridge: numberOrAuto(
    z.number().positive(),
    'a number above 0',
    "the ridge penalty, as a multiple of the dense method's largest eigenvalue",
  ),
  tune: z
    .enum(['aic', 'bic'])
    .default('aic')
    .describe('the criterion that picks the penalties; bic keeps fewer columns'),
  level: levelOption,
  maxIterations: z.int().min(1).max(100_000).default(5000).describe('the most alternations of one fit'),
});

export type SparseSdrOptions = z.infer<typeof sparseSdrOptions>;
