import { responseCounts, sharedSliceSums } from '../../../statistics/slices.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { FOLD_STATISTICS } from '../../../toolkit/folds.js';
import { COMPONENT_STATISTICS, isExact } from '../../../toolkit/kernel/options.js';
import { defineMethod } from '../../../toolkit/method.js';
import { admit } from './batches.js';
import { fit } from './fit.js';
import { plssvmOptions } from './options.js';
import { stateSchema } from './state.js';
import { batchTally } from './statistics.js';

export const plssvm = defineMethod({
  name: 'plssvm',
  summary:
    'Principal least squares SVM: a closed form, to which rows can be added and from which they can be removed',
  citation: 'Artemiou, Dong and Shin (2021), principal least squares support vector machines',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: plssvmOptions,
  statistics: [
    responseCounts,
    sharedSliceSums,
    batchTally,
    ...COVARIANCE_STATISTICS,
    ...FOLD_STATISTICS,
    ...COMPONENT_STATISTICS,
  ],
  matrices: ({ resampling }) => (resampling === 'groups' ? 36 : 14),
  resumable: { version: 1, schema: stateSchema, free: ['cost', 'resampling', 'replicates', 'level'], admit },
  holdsRows: isExact,
  fit,
});
