import * as z from 'zod';
import { cutsOption, slicesOption } from '../../../toolkit/options.js';
import { costSchema, machineOptions } from '../shared/options.js';

export const pdwdOptions = z.strictObject({
  scheme: z
    .enum(['lvr', 'ova'])
    .optional()
    .describe(
      'lvr sets left against right at each cut, and is the default for numbers; ova takes each pair of slices, and is the default for classes',
    ),
  slices: slicesOption(20)
    .unwrap()
    .optional()
    .describe('the most slices of a numeric response; 20 for lvr and 5 for ova by default'),
  cuts: cutsOption,
  ...machineOptions(10),
  cost: costSchema
    .optional()
    .describe(
      'the weight of the loss against the variance of the fitted values; 10 by default, and 1 with a kernel',
    ),
  blocks: z
    .int()
    .min(2)
    .max(1000)
    .optional()
    .describe('reduce this many blocks of columns, consecutive by name, and then their scores together'),
  blockMode: z
    .enum(['whitened', 'raw'])
    .optional()
    .describe('whitened, the default, decorrelates all columns first; raw allows more columns than rows'),
  combine: z
    .enum(['pooled', 'one-shot'])
    .default('pooled')
    .describe("pooled gives the fit on all rows; one-shot merges each site's own fit, in far fewer rounds"),
});

export type PdwdOptions = z.infer<typeof pdwdOptions>;
