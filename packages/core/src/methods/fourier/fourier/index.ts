import { columnDependence } from '../../../statistics/column-dependence.js';
import { slicePairingSites } from '../../../statistics/column-distances.js';
import { withinSiteDistances } from '../../../statistics/distance-correlation.js';
import { scoreCovariance } from '../../../statistics/score-covariance.js';
import { responseCounts, sharedSliceCounts } from '../../../statistics/slices.js';
import { defineMethod } from '../../../toolkit/method.js';
import { FOURIER_STATISTICS } from '../shared/wave-statistics.js';
import { fit } from './fit.js';
import { fourierOptions } from './options.js';

export const fourier = defineMethod({
  name: 'fourier',
  summary: 'The directions that move the mean of one or several responses, from its Fourier transform',
  citation: 'Wang (2021), Dimension reduction techniques in regression, chapter 2',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: fourierOptions,
  statistics: [
    ...FOURIER_STATISTICS,
    withinSiteDistances,
    responseCounts,
    sharedSliceCounts,
    slicePairingSites,
    columnDependence,
    scoreCovariance,
  ],
  // Otherwise the matrices span at most n / log n columns.
  matrices: ({ wide }) => (wide === 'none' ? 20 : 0),
  fit,
});
