import * as z from 'zod';
import { definePrivateMethod } from '../../../toolkit/method.js';
import { check, CITATION, DENSE_STATISTICS, solver } from '../shared/card.js';
import { fit } from '../shared/estimate.js';

export const dpPca = definePrivateMethod({
  name: 'dp-pca',
  summary: 'Differentially private principal components of the columns scaled by their bounds',
  citation: CITATION,
  responses: [],
  acrossSites: 'exact',
  options: z.strictObject({ solver }),
  statistics: DENSE_STATISTICS,
  check,
  fit,
});
