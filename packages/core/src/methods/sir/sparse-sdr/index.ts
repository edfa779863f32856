import { residualCovariance, responseCovariance } from '../../../statistics/covariance.js';
import { sharedSliceGrams } from '../../../statistics/save.js';
import { responseCounts, sharedSliceCounts, sharedSliceSums } from '../../../statistics/slices.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { defineMethod } from '../../../toolkit/method.js';
import { fit } from './fit.js';
import { sparseSdrOptions } from './options.js';

export const sparseSdr = defineMethod({
  name: 'sparse-sdr',
  summary: 'Sparse SIR, SAVE, pHd or IHT by an elastic net, in which each direction has its own zeros',
  citation: 'Li (2007), Sparse sufficient dimension reduction',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: sparseSdrOptions,
  statistics: [
    ...COVARIANCE_STATISTICS,
    responseCounts,
    sharedSliceCounts,
    sharedSliceSums,
    sharedSliceGrams,
    responseCovariance,
    residualCovariance,
  ],
  matrices: ({ kernel, slices = 5 }) => (kernel === 'save' ? 14 + 3 * slices : 16),
  fit,
});
