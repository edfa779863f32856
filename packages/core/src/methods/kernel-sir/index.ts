import { featureSums, featureProducts } from '../../statistics/features.js';
import { responseCounts, sharedSliceCounts, sharedSliceSums } from '../../statistics/slices.js';
import { CITATION, kernelSirOptions } from '../coordinates/options.js';
import { isExact } from '../kernel/options.js';
import { defineMethod } from '../method.js';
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
