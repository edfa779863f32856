import * as z from 'zod';
import { foldsOption } from '../../../toolkit/folds.js';
import { rhoOption } from '../../../toolkit/options.js';
import { SHARED_OPTIONS } from '../shared/options.js';

export const discrepancyOptions = z.strictObject({
  estimator: z
    .enum(['ccfe', 'icfe'])
    .default('ccfe')
    .describe("the discrepancy's weight: the columns' covariance for ccfe, the identity for icfe"),
  penalty: z
    .enum(['auto', 'none', 'group-lasso'])
    .default('auto')
    .describe(
      'group-lasso zeroes whole columns; auto takes it for a wide table, or if rho, tune or folds is given',
    ),
  rho: rhoOption('the sparsity penalty, as a share of the one that leaves no column'),
  tune: z
    .enum(['cv', 'bic'])
    .optional()
    .describe(
      'what chooses rho: cross-validation, or BIC, which needs no folds and is the default after a screen',
    ),
  folds: foldsOption(5).unwrap().optional().describe('the most folds of the cross-validation; 5 by default'),
  wide: z
    .enum(['auto', 'none', 'screen'])
    .default('auto')
    .describe(
      'for many columns: fit them all, or keep the best; auto screens if there are more than n / log n',
    ),
  ...SHARED_OPTIONS,
});
export type DiscrepancyOptions = z.infer<typeof discrepancyOptions>;
