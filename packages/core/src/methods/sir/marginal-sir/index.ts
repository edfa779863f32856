import { covarianceRows } from '../../../statistics/covariance.js';
import { foldCovarianceRows, foldSquares } from '../../../statistics/folds.js';
import { covarianceCombinations, dealOverlap, discriminantErrors } from '../../../statistics/screening.js';
import { responseCounts, sharedSliceSums } from '../../../statistics/slices.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { FOLD_STATISTICS } from '../../../toolkit/folds.js';
import { defineMethod } from '../../../toolkit/method.js';
import { fit } from './fit.js';
import { marginalSirOptions } from './options.js';

export const marginalSir = defineMethod({
  name: 'marginal-sir',
  summary: 'Ranks thousands of columns by a model-free score, keeps the best, and fits SIR on them',
  citation: 'Yu, Dong and Shao (2016), Marginal SIR for ultrahigh-dimensional feature selection',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: marginalSirOptions,
  statistics: [
    ...COVARIANCE_STATISTICS,
    ...FOLD_STATISTICS,
    responseCounts,
    sharedSliceSums,
    covarianceRows,
    covarianceCombinations,
    foldSquares,
    foldCovarianceRows,
    dealOverlap,
    discriminantErrors,
  ],
  matrices: ({ utility, rerank }) => (utility !== 'clime' ? 0 : rerank ? 10 : 5),
  fit,
});
