import { covarianceRows } from '../../statistics/covariance.js';
import { linkLeads, linkTerms } from '../../statistics/link.js';
import { foldSites } from '../../statistics/slices.js';
import { admmStep, dimensionVote, holdOutErrors } from '../../statistics/sparse-sir.js';
import { COVARIANCE_STATISTICS } from '../covariance.js';
import { defineMethod } from '../method.js';
import { KERNEL_STATISTICS, SLICING_STATISTICS } from '../slicing.js';
import { fit } from './fit.js';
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
  ],
  matrices: ({ refine }) => (refine ? 0 : 14),
  fit,
});
