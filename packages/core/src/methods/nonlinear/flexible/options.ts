import * as z from 'zod';
import { cutsOption, levelOption, numberOrAuto, slicesOption } from '../../../toolkit/options.js';

export const flexibleOptions = z.strictObject({
  slices: slicesOption(10),
  cuts: cutsOption,
  workingDimension: z
    .union([z.int().min(1), z.enum(['partial', 'full'])], 'expected a whole number, partial or full')
    .default('partial')
    .describe('how many scores shape the curves: partial is 4, or K if that is more; full is all'),
  backfit: z
    .enum(['cyclic', 'greedy'])
    .default('cyclic')
    .describe('the order in which curves are refitted: in turn, or the one that gains most first'),
  smoothing: numberOrAuto(
    z.number().min(0),
    'a number of at least 0',
    "the penalty on a curve's roughness; auto chooses one for each column, by REML",
  ),
  selector: z
    .enum(['tested-bic', 'bic'])
    .default('tested-bic')
    .describe('the rule that picks K: the BIC, held to what chi-square tests support, or the BIC alone'),
  level: levelOption,
  maxIterations: z.int().min(1).max(10_000).default(200).describe('the most sweeps over the columns'),
});

export type FlexibleOptions = z.infer<typeof flexibleOptions>;
