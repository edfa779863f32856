import { columnDependence } from '../../../statistics/column-dependence.js';
import { columnResponseDistances, slicePairingSites } from '../../../statistics/column-distances.js';
import { covarianceRows } from '../../../statistics/covariance.js';
import { pairingSites } from '../../../statistics/distance-correlation.js';
import { responseCounts, sharedSliceCounts } from '../../../statistics/slices.js';
import { defineMethod } from '../../../toolkit/method.js';
import { screenOptions } from '../shared/conditional/options.js';
import { REGRESSION_STATISTICS } from '../shared/conditional/statistics.js';
import { fit } from './fit.js';

export const conditionalScreen = defineMethod({
  name: 'conditional-screen',
  summary: 'Ranks many columns by repeated sparse regressions in which the columns that you name stay in',
  citation:
    'Xie (2018), The family of conditional penalized methods with their application in sufficient variable selection',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  maxDimension: 1,
  options: screenOptions,
  statistics: [
    ...REGRESSION_STATISTICS,
    covarianceRows,
    pairingSites,
    columnResponseDistances,
    responseCounts,
    sharedSliceCounts,
    slicePairingSites,
    columnDependence,
  ],
  // A wide table gets no matrix over all its columns.
  predicts: true,
  matrices: () => 0,
  fit,
});
