import * as z from 'zod';
import { definePrivateMethod } from '../../../toolkit/method.js';
import { check, CITATION, slicing, solver, SPARSE_STATISTICS, sparsity } from '../shared/card.js';
import { fit } from '../shared/estimate.js';
import { responseHistogram } from '../shared/statistics/histograms.js';

export const dpSparseSir = definePrivateMethod({
  name: 'dp-sparse-sir',
  summary: 'Differentially private sliced inverse regression that selects a few columns',
  citation: CITATION,
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: z.strictObject({ sparsity, ...slicing, solver }),
  statistics: [responseHistogram, ...SPARSE_STATISTICS],
  check,
  fit,
});
