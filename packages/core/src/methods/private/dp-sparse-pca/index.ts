import * as z from 'zod';
import { definePrivateMethod } from '../../../toolkit/method.js';
import { check, CITATION, solver, SPARSE_STATISTICS, sparsity } from '../shared/card.js';
import { fit } from '../shared/estimate.js';
import { spread } from '../shared/statistics/rankings.js';

export const dpSparsePca = definePrivateMethod({
  name: 'dp-sparse-pca',
  summary: 'Differentially private principal components that select a few columns',
  citation: CITATION,
  responses: [],
  acrossSites: 'exact',
  options: z.strictObject({ sparsity, solver }),
  statistics: [spread, ...SPARSE_STATISTICS],
  check,
  fit,
});
