import { featureProducts, featureSums } from '../../../statistics/features.js';
import { responseCounts, sharedSliceCounts, sharedSliceSums } from '../../../statistics/slices.js';
import { isExact } from '../../../toolkit/kernel/options.js';
import { defineMethod } from '../../../toolkit/method.js';
import { CITATION, kernelSirOptions } from '../shared/options.js';
import { fit } from './fit.js';

export const kernelSir = defineMethod({
  name: 'kernel-sir',
  summary: 'Nonlinear scores by ridge SIR on kernel features; for classes, kernel discriminant analysis',
  citation: CITATION,
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: kernelSirOptions,
  statistics: [responseCounts, sharedSliceCounts, sharedSliceSums, featureSums, featureProducts],
  matrices: () => 0,
  holdsRows: isExact,
  fit,
});
