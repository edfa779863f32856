import { MAX_TERMS } from '../../../math/bases/curve-basis.js';
import { columnHistograms } from '../../../statistics/histograms.js';
import { responseCounts, sharedSliceCounts } from '../../../statistics/slices.js';
import { defineMethod } from '../../../toolkit/method.js';
import { fit } from './fit.js';
import { flexibleOptions } from './options.js';
import { curveGram, curveSliceSums } from './statistics.js';

export const flexible = defineMethod({
  name: 'flexible',
  summary: 'SIR on a smooth curve of each column, learned together with the directions',
  citation: 'Wang and Zhu (2018), Flexible dimension reduction in regression',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: flexibleOptions,
  statistics: [responseCounts, sharedSliceCounts, columnHistograms, curveGram, curveSliceSums],
  matrices: () => 6 * MAX_TERMS ** 2,
  fit,
});
