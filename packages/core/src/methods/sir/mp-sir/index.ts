import { responseCounts } from '../../../statistics/slices.js';
import { defineMethod } from '../../../toolkit/method.js';
import { fit } from './fit.js';
import { mpSirOptions } from './options.js';
import { residentDimensions, residentTerms, residentWithin } from './resident-statistics.js';
import { populationCensus, populationExceptions, populationProducts } from './statistics.js';

export const mpSir = defineMethod({
  name: 'mp-sir',
  summary:
    'Shrinkage SIR for several populations: each has its own directions, on one set of selected columns',
  citation:
    'Wang, Wen and Zhu (2015), Multiple-population shrinkage estimation via sliced inverse regression',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: mpSirOptions,
  statistics: [
    populationCensus,
    populationExceptions,
    responseCounts,
    populationProducts,
    residentDimensions,
    residentTerms,
    residentWithin,
  ],
  // A population holds a factor for each budget, which thins with it. This allows for a few populations.
  matrices: ({ population }) => (population === undefined ? 24 : 60),
  fit,
});
