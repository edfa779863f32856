import { covarianceTriangle } from '../../../statistics/covariance.js';
import { responseCounts, sharedSliceCounts } from '../../../statistics/slices.js';
import { defineMethod } from '../../../toolkit/method.js';
import { fit } from './fit.js';
import { onlineOptions } from './options.js';
import { stateSchema } from './state.js';
import { batchCensus, batchProducts, batchSliceSums, lotCounts } from './statistics.js';

export const onlineSparseSir = defineMethod({
  name: 'online-sparse-sir',
  summary: 'Sparse sliced inverse regression in one pass over mini-batches, which can resume with new rows',
  citation: 'Cheng, Cui and Xu, Online sparse sliced inverse regression',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: onlineOptions,
  statistics: [
    responseCounts,
    sharedSliceCounts,
    lotCounts,
    batchCensus,
    batchSliceSums,
    batchProducts,
    covarianceTriangle,
  ],
  matrices: ({ solver, eigen }) => (solver === 'gram' || eigen === 'perturbation' ? 12 : 0),
  resumable: {
    version: 1,
    schema: stateSchema,
    free: ['batch', 'learningRate', 'gravity', 'gravityFactor', 'theta', 'threshold', 'level'],
  },
  fit,
});
