import * as z from 'zod';
import { ROLE_OPTIONS } from '../../../data/roles.js';
import { conditionOption } from '../shared/condition.js';

export const rrMarkovOptions = z.strictObject({
  priorState: ROLE_OPTIONS.priorState,
  condition: conditionOption,
  intercept: z
    .boolean()
    .default(true)
    .describe(
      'whether each transition has a free intercept; without, its log odds are zero where all columns are',
    ),
  selector: z
    .enum(['aic', 'bic'])
    .optional()
    .describe('the criterion that picks K, the rank: aic by default; bic keeps fewer directions'),
  ridge: z
    .number()
    .positive()
    .optional()
    .describe("the ridge penalty on the variance of each transition's log odds; by default a mere guard"),
  maxIterations: z.int().min(1).max(1000).default(100).describe('the most Newton steps at one rank'),
});

export type RrMarkovOptions = z.infer<typeof rrMarkovOptions>;
