import * as z from 'zod';
import { covarianceRows } from '../../../../statistics/covariance.js';
import { foldCovarianceRows } from '../../../../statistics/folds.js';
import { directionVariances, pseudoResponseSums } from '../../../../statistics/pseudo-responses.js';
import { sharedSliceSums } from '../../../../statistics/slices.js';
import { COVARIANCE_STATISTICS } from '../../../../toolkit/covariance.js';
import { FOLD_MOMENT_STATISTICS, FOLD_STATISTICS, foldsOption } from '../../../../toolkit/folds.js';
import { cutsOption, rhoOption, slicesOption } from '../../../../toolkit/options.js';
import { SLICING_STATISTICS } from '../../../../toolkit/slicing.js';

export const DEFAULT_FOLDS = 10;

export const lassoSirOptions = z.strictObject({
  slices: slicesOption(10),
  cuts: cutsOption,
  kernel: z
    .enum(['slice-means', 'within-slice'])
    .default('slice-means')
    .describe(
      'slice-means: the covariance of the slice means; within-slice: the same, corrected for its bias',
    ),
  rho: rhoOption("the lasso's penalty; auto chooses one for each direction"),
  tune: z
    .enum(['cv', 'bic', 'ebic'])
    .default('cv')
    .describe('what chooses rho: cross-validation, or a criterion that needs no folds'),
  folds: foldsOption(DEFAULT_FOLDS),
  selectorTune: z
    .enum(['bic', 'cv'])
    .default('bic')
    .describe("what chooses the penalties of the fits that choose K; cv reveals each fold's slice means"),
});

export type LassoSirOptions = z.infer<typeof lassoSirOptions>;

export const LASSO_SIR_STATISTICS = [
  ...new Set([
    ...COVARIANCE_STATISTICS,
    ...SLICING_STATISTICS,
    ...FOLD_STATISTICS,
    ...FOLD_MOMENT_STATISTICS,
    sharedSliceSums,
    covarianceRows,
    foldCovarianceRows,
    pseudoResponseSums,
    directionVariances,
  ]),
];
