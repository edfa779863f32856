import { foldCensus } from '../../../statistics/folds.js';
import { defineMethod } from '../../../toolkit/method.js';
import { outcomeCensus } from '../shared/outcome-statistics.js';
import { FOURIER_STATISTICS } from '../shared/wave-statistics.js';
import { fit } from './fit.js';
import { discrepancyOptions } from './options.js';

export const fourierDiscrepancy = defineMethod({
  name: 'fourier-discrepancy',
  summary:
    "The subspace nearest to the responses' strongest low frequencies, with a penalty that selects columns",
  citation: 'Wang (2021), Dimension reduction techniques in regression, chapter 3',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: discrepancyOptions,
  statistics: [...FOURIER_STATISTICS, foldCensus, outcomeCensus],
  // Otherwise the matrices span at most n / log n columns.
  matrices: ({ wide, folds = 5 }) => (wide === 'none' ? 12 + folds : 0),
  fit,
});
