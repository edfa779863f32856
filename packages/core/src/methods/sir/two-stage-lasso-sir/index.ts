import { defineMethod } from '../../../toolkit/method.js';
import { LASSO_SIR_STATISTICS } from '../shared/lasso/options.js';
import { fit } from './fit.js';
import { twoStageOptions } from './options.js';

export const twoStageLassoSir = defineMethod({
  name: 'two-stage-lasso-sir',
  summary:
    'Lasso-SIR on what instruments predict of the columns, for columns that are correlated with the noise',
  citation: 'Nghiem, Hui, Muller and Welsh (preprint), two-stage Lasso-SIR for endogenous covariates',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: twoStageOptions,
  statistics: LASSO_SIR_STATISTICS,
  matrices: ({ kernel }) => (kernel === 'within-slice' ? 6 : 3),
  fit,
});
