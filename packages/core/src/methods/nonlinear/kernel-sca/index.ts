import { featureSketch, featureSums } from '../../../statistics/features.js';
import { responseCounts, sharedSliceCounts, sharedSliceSums } from '../../../statistics/slices.js';
import { isExact } from '../../../toolkit/kernel/options.js';
import { defineMethod } from '../../../toolkit/method.js';
import { CITATION, kernelScaOptions } from '../shared/options.js';
import { fit } from './fit.js';

export const kernelSca = defineMethod({
  name: 'kernel-sca',
  summary: 'Nonlinear coordinates in the span of the slice or class means of kernel features',
  citation: CITATION,
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: kernelScaOptions,
  statistics: [responseCounts, sharedSliceCounts, sharedSliceSums, featureSums, featureSketch],
  matrices: () => 0,
  holdsRows: isExact,
  fit,
});
