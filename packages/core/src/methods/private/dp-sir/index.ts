import * as z from 'zod';
import { definePrivateMethod } from '../../../toolkit/method.js';
import { check, CITATION, DENSE_STATISTICS, slicing, solver } from '../shared/card.js';
import { fit } from '../shared/estimate.js';
import { responseHistogram } from '../shared/statistics/histograms.js';

export const dpSir = definePrivateMethod({
  name: 'dp-sir',
  summary: 'Differentially private sliced inverse regression, for far more rows than columns',
  citation: CITATION,
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: z.strictObject({ ...slicing, solver }),
  statistics: [responseHistogram, ...DENSE_STATISTICS],
  check,
  fit,
});
