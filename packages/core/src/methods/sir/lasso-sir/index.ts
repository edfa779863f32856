import { defineMethod } from '../../../toolkit/method.js';
import { LASSO_SIR_STATISTICS, lassoSirOptions } from '../shared/lasso/options.js';
import { fit } from './fit.js';

export const lassoSir = defineMethod({
  name: 'lasso-sir',
  summary:
    'Sparse sliced inverse regression by one lasso for each direction, also with more columns than rows',
  citation: 'Lin, Zhao and Liu (2019), Lasso-SIR',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: lassoSirOptions,
  statistics: LASSO_SIR_STATISTICS,
  matrices: ({ kernel }) => (kernel === 'within-slice' ? 6 : 0),
  fit,
});
