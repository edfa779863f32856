import * as z from 'zod';
import { ROLE_OPTIONS } from '../../../data/roles.js';
import { lassoSirOptions } from '../shared/lasso/options.js';

export const twoStageOptions = z.strictObject({
  instruments: ROLE_OPTIONS.instruments,
  firstStageTune: z
    .enum(['bic', 'ebic'])
    .default('bic')
    .describe("what chooses the penalty of each feature's lasso on the instruments; ebic keeps fewer"),
  selector: z
    .enum(['fitted', 'instruments', 'covariates'])
    .default('fitted')
    .describe(
      "the columns on which K is chosen: the features' fitted values, the instruments, or the features",
    ),
  ...lassoSirOptions.shape,
});

export type TwoStageOptions = z.infer<typeof twoStageOptions>;
