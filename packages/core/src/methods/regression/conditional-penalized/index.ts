import { defineMethod } from '../../../toolkit/method.js';
import { penalizedOptions } from '../shared/conditional/options.js';
import { REGRESSION_STATISTICS } from '../shared/conditional/statistics.js';
import { fit } from './fit.js';

export const conditionalPenalized = defineMethod({
  name: 'conditional-penalized',
  summary: 'Sparse linear, logistic or Poisson regression in which the columns that you name stay in',
  citation:
    'Xie (2018), The family of conditional penalized methods with their application in sufficient variable selection',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  maxDimension: 1,
  options: penalizedOptions,
  statistics: REGRESSION_STATISTICS,
  // A wide table gets no matrix over all its columns.
  predicts: true,
  matrices: () => 0,
  fit,
});
