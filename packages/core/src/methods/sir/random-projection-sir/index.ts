import { responseCounts, sharedSliceCounts, sharedSliceSums } from '../../../statistics/slices.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { defineMethod } from '../../../toolkit/method.js';
import { fit } from './fit.js';
import { projectionOptions } from './options.js';
import { balancedGram } from './statistics.js';

export const randomProjectionSir = defineMethod({
  name: 'random-projection-sir',
  summary:
    'Sparse SIR that ranks columns by fits on random subsets, and refits on the best without shrinkage',
  citation: 'Zhang, Wu and Chen (2023), sparse sliced inverse regression via random projections',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: projectionOptions,
  statistics: [...COVARIANCE_STATISTICS, responseCounts, sharedSliceCounts, sharedSliceSums, balancedGram],
  matrices: ({ kernel }) => (kernel === 'within-slice' ? 14 : 10),
  fit,
});
