import * as z from 'zod';
import { cutsOption, levelOption, rhoOption, slicesOption } from '../../../toolkit/options.js';

/** The most columns that are kept, so that SIR on them stays small however wide the table is. */
export const MAX_KEPT = 500;

const size = z.int().min(1).max(MAX_KEPT).optional();

export const marginalSirOptions = z.strictObject({
  utility: z
    .enum(['dantzig', 'independence', 'clime'])
    .default('dantzig')
    .describe(
      'how a score allows for the other columns: a Dantzig selector a slice, not at all, or a sparse precision matrix',
    ),
  tune: z
    .enum(['top', 'cv-threshold', 'cv-size'])
    .optional()
    .describe('the rule that cuts the ranking; top with independence or a given sparsity, otherwise cv-size'),
  sparsity: size.describe('how many columns tune=top takes; n / log n unless given'),
  maxSparsity: size.describe('the most columns that tune=cv-size tries; 20 unless given'),
  rerank: z.boolean().default(false).describe('score the columns again on each training half'),
  splits: z.int().min(1).max(10).optional().describe('the most splits into halves; 5 unless given'),
  rho: rhoOption('the constant in the bound on the residuals; auto is 0.5 for dantzig and 1.2 for clime'),
  slices: slicesOption(5),
  cuts: cutsOption,
  level: levelOption,
  maxIterations: z.int().positive().optional().describe('the most steps on the path of one linear program'),
});

export type MarginalSirOptions = z.infer<typeof marginalSirOptions>;
