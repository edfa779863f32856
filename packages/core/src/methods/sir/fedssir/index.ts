import { covarianceRows } from '../../../statistics/covariance.js';
import { leftOutErrors } from '../../../statistics/left-out-errors.js';
import { foldSites } from '../../../statistics/slices.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { defineMethod } from '../../../toolkit/method.js';
import { KERNEL_STATISTICS, SLICING_STATISTICS } from '../../../toolkit/slicing.js';
import { indexTerms } from './dense-statistics.js';
import { fit } from './fit.js';
import { admmStep, dimensionVote, holdOutErrors } from './kernel-statistics.js';
import { linkLeads, linkTerms } from './link-statistics.js';
import { fedssirOptions } from './options.js';

export const fedssir = defineMethod({
  name: 'fedssir',
  summary:
    'Sparse sliced inverse regression: selects columns and directions, and lets each site have its own link',
  citation: 'Cui, Zhao, Xu and Cheng, Federated sparse sliced inverse regression',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: fedssirOptions,
  statistics: [
    ...COVARIANCE_STATISTICS,
    ...SLICING_STATISTICS,
    ...KERNEL_STATISTICS,
    covarianceRows,
    linkLeads,
    linkTerms,
    dimensionVote,
    foldSites,
    holdOutErrors,
    admmStep,
    indexTerms,
    leftOutErrors,
  ],
  matrices: ({ refine }) => (refine ? 0 : 14),
  fit,
});
