import { scoreCounts, scoreFeatureMeans, scoreLandmarkSums } from '../../statistics/distance-covariance.js';
import {
  landmarkCounts,
  landmarkSums,
  responseCorrelations,
  sliceResponseSums,
} from '../../statistics/landmarks.js';
import { responseCounts, sharedSliceCounts } from '../../statistics/slices.js';
import { COVARIANCE_STATISTICS } from '../covariance.js';
import { defineMethod } from '../method.js';
import { fit } from './fit.js';
import { mddmOptions } from './options.js';

export const mddm = defineMethod({
  name: 'mddm',
  summary: 'Sparse inverse regression on distances between responses, of which there may be several',
  citation:
    'Mai, Shao, Wang and Zhang, Slicing-free inverse regression in high-dimensional sufficient dimension reduction',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: mddmOptions,
  statistics: [
    ...COVARIANCE_STATISTICS,
    responseCounts,
    sharedSliceCounts,
    sliceResponseSums,
    responseCorrelations,
    landmarkCounts,
    landmarkSums,
    scoreCounts,
    scoreFeatureMeans,
    scoreLandmarkSums,
  ],
  matrices: ({ form }) => (form === 'generalized' ? 5 : 0),
  fit,
});
