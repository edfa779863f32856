import * as z from 'zod';
import { ROLE_OPTIONS } from '../../../data/roles.js';
import { levelOption, numberOrAuto } from '../../../toolkit/options.js';

export const mddmOptions = z.strictObject({
  form: z
    .enum(['generalized', 'identity'])
    .default('generalized')
    .describe(
      'generalized allows for correlated columns; identity takes them as uncorrelated, and forms no full covariance matrix',
    ),
  deflation: z
    .enum(['schur', 'hotelling'])
    .default('schur')
    .describe(
      "how a direction is removed before the next is sought; hotelling is the paper's, and may cycle",
    ),
  sparsity: numberOrAuto(
    z.int().min(1),
    'a whole number of at least 1',
    'the columns in each direction; auto takes the elbow of the distance covariance',
  ),
  landmarks: z
    .int()
    .min(2)
    .max(100)
    .optional()
    .describe(
      'the most landmarks among the responses; by default 30 for one numeric response, and 100 for several',
    ),
  level: levelOption,
  maxIterations: z.int().min(1).default(1000).describe('the most steps for each direction'),
  moreResponses: ROLE_OPTIONS.moreResponses,
});

export type MddmOptions = z.infer<typeof mddmOptions>;
