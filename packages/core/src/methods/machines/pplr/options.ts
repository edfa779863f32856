import * as z from 'zod';
import { foldsOption } from '../../../toolkit/folds.js';
import { cutsOption, rhoOption, slicesOption } from '../../../toolkit/options.js';
import { machineOptions } from '../shared/options.js';

export const pplrOptions = z.strictObject({
  slices: slicesOption(10),
  cuts: cutsOption,
  rho: rhoOption("the SCAD penalty on each column's largest slope; 0 keeps every column"),
  tune: z
    .enum(['refit', 'dcor', 'bic'])
    .optional()
    .describe(
      'what picks rho: the held-out objective of a refit (the default), held-out distance correlation, or BIC',
    ),
  refit: z
    .boolean()
    .optional()
    .describe('fit the selected columns again without the penalty; true by default, except with tune=dcor'),
  folds: foldsOption(5).unwrap().optional().describe('the most folds that pick rho; 5 by default'),
  ...machineOptions(1),
  selector: z
    .enum(['ladle', 'cvbic'])
    .default('ladle')
    .describe('the rule that picks K: the ladle, or a BIC whose constant is cross-validated'),
});

export type PplrOptions = z.infer<typeof pplrOptions>;
