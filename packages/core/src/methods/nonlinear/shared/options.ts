import * as z from 'zod';
import { kernelOptions } from '../../../toolkit/kernel/options.js';
import { cutsOption, levelOption, slicesOption } from '../../../toolkit/options.js';

export const CITATION = 'Zhang, Yeung, Kwok and Chang (2007), Sliced coordinate analysis';

const slicedOptions = {
  slices: slicesOption(10),
  cuts: cutsOption,
  selector: z
    .enum(['test', 'rank'])
    .default('test')
    .describe('what picks K: tests against chance, or rank for every direction that the slice means span'),
  level: levelOption,
};

export const scaOptions = z.strictObject({ ...slicedOptions, standardize: kernelOptions.standardize });

export const kernelScaOptions = z.strictObject({
  ...slicedOptions,
  ...kernelOptions,
  bandwidth: z
    .union(
      [z.number().positive(), z.enum(['auto', 'slice-means'])],
      'expected a number above 0, auto or slice-means',
    )
    .default('auto')
    .describe(
      "the kernel's length scale; auto is the typical distance between two rows, and slice-means 0.9 of that between two slices' means",
    ),
});

export const kernelSirOptions = kernelScaOptions.extend({
  ridge: z
    .number()
    .min(0)
    .optional()
    .describe(
      "added to the features' variances; by default 0.001, times their total for a polynomial or linear kernel",
    ),
});

export type ScaOptions = z.infer<typeof scaOptions>;
export type KernelScaOptions = z.infer<typeof kernelScaOptions>;
export type KernelSirOptions = z.infer<typeof kernelSirOptions>;
