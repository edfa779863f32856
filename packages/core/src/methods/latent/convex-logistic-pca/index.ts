import { defineMethod } from '../../../toolkit/method.js';
import { PROJECTION_STATISTICS, residualProducts } from '../shared/gpca/statistics.js';
import { fit } from './fit.js';
import { convexLogisticPcaOptions } from './options.js';

export const convexLogisticPca = defineMethod({
  name: 'convex-logistic-pca',
  summary: 'Logistic PCA relaxed over the Fantope, which has no local minima; needs no response',
  citation: 'Landgraf and Lee (2015)',
  responses: [],
  acrossSites: 'exact',
  options: convexLogisticPcaOptions,
  cells: () => ({ family: 'bernoulli' }),
  statistics: [...PROJECTION_STATISTICS, residualProducts],
  matrices: ({ selector }) => (selector === 'deviance-scree' ? 140 : 22),
  fit,
});
