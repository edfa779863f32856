import { responseCounts, sharedSliceCounts } from '../../../statistics/slices.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { defineMethod } from '../../../toolkit/method.js';
import { fit } from './fit.js';
import {
  landmarkCounts,
  landmarkSums,
  responseCorrelations,
  sliceResponseSums,
} from './landmark-statistics.js';
import { mddmOptions } from './options.js';
import { scoreCounts, scoreFeatureMeans, scoreLandmarkSums } from './score-statistics.js';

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
