import { featureSketch } from '../../../statistics/features.js';
import { responseCounts, sharedSliceCounts, sharedSliceSums } from '../../../statistics/slices.js';
import { defineMethod } from '../../../toolkit/method.js';
import { CITATION, scaOptions } from '../shared/options.js';
import { fit } from './fit.js';

export const sca = defineMethod({
  name: 'sca',
  summary: 'Coordinates in the span of the slice or class means, without a covariance matrix',
  citation: CITATION,
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: scaOptions,
  statistics: [responseCounts, sharedSliceCounts, sharedSliceSums, featureSketch],
  matrices: () => 0,
  fit,
});
