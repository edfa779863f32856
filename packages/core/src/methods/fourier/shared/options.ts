import * as z from 'zod';
import { ROLE_OPTIONS } from '../../../data/roles.js';
import { levelOption } from '../../../toolkit/options.js';
import { MAX_FREQUENCIES } from './frequencies.js';
import { MAX_REPLICATES } from './wave-statistics.js';

export const SHARED_OPTIONS = {
  frequencies: z
    .int()
    .min(10)
    .max(MAX_FREQUENCIES)
    .optional()
    .describe("random frequencies; by default their number follows the table's size, up to a limit"),
  fraction: z
    .number()
    .gt(0)
    .max(1)
    .optional()
    .describe('the share of the frequencies that the filter keeps; 0.2 for euler, 0.05 for icfe and ccfe'),
  whiten: z
    .boolean()
    .optional()
    .describe('decorrelate the columns first; the default, unless more than n / log n are fitted at once'),
  sparsity: z.int().min(1).optional().describe('how many columns wide=screen keeps; n / log n unless given'),
  selector: z
    .enum(['gain', 'permutation', 'cv'])
    .default('gain')
    .describe(
      'the rule that picks K: the variance that a further score explains, shuffles within sites, or a smoother within sites',
    ),
  replicates: z
    .int()
    .min(20)
    .max(MAX_REPLICATES)
    .optional()
    .describe('the shuffles of selector=permutation; 20 to 100 by default, by the rows'),
  level: levelOption,
  maxIterations: z.int().min(1).max(100_000).default(2000).describe('the most passes of one sparse fit'),
  moreResponses: ROLE_OPTIONS.moreResponses,
};
export type SharedOptions = z.infer<z.ZodObject<typeof SHARED_OPTIONS>>;
