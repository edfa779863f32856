import * as z from 'zod';
import { cutsOption, levelOption, numberOrAuto, slicesOption } from '../../../toolkit/options.js';

function countOption(meaning: string, most: number): z.ZodOptional<z.ZodInt> {
  return z.int().min(1).max(most).optional().describe(meaning);
}

export const projectionOptions = z.strictObject({
  sparsity: numberOrAuto(z.int().min(1), 'a number of columns', 'how many columns to keep'),
  tune: z.enum(['bic', 'aic']).optional().describe('the criterion that picks the sparsity; bic by default'),
  maxSparsity: countOption(
    'the most columns that the criterion tries; 20 to 50 by default, by the rows',
    500,
  ),
  reweight: z.boolean().default(true).describe('search again within a shortlist of the best columns'),
  kernel: z
    .enum(['slice-means', 'within-slice'])
    .default('slice-means')
    .describe('the covariance of the slice means, or the covariance less its plain mean over the slices'),
  slices: slicesOption(10),
  cuts: cutsOption,
  subsetSize: countOption('the columns in a random subset; 20 by default, or fewer for a small table', 200),
  groups: countOption(
    'the groups of subsets, whose winners vote; 100 to 900 by default, by the columns',
    10_000,
  ),
  groupSize: countOption('the subsets in a group; 20 to 300 by default, by the columns', 10_000),
  shortlist: countOption('the columns that enter the second search; 50 by default', 5000),
  secondGroups: countOption('the groups of the second search; 100 by default', 10_000),
  secondGroupSize: countOption(
    'the subsets in each of those; by default as many as the shortlist has columns, from 20 to 200',
    10_000,
  ),
  level: levelOption,
});

export type ProjectionOptions = z.infer<typeof projectionOptions>;
