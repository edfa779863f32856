import { foldCensus } from '../../../statistics/folds.js';
import { defineMethod } from '../../../toolkit/method.js';
import { foldCellCounts, PROJECTION_STATISTICS, residualProducts } from '../shared/gpca/statistics.js';
import { fit } from './fit.js';
import { logisticPcaOptions } from './options.js';

export const logisticPca = defineMethod({
  name: 'logistic-pca',
  summary: 'Principal components of binary columns, as a projection of their logits; needs no response',
  citation: 'Landgraf and Lee (2015)',
  responses: [],
  acrossSites: 'exact',
  options: logisticPcaOptions,
  cells: () => ({ family: 'bernoulli' }),
  statistics: [...PROJECTION_STATISTICS, residualProducts, foldCensus, foldCellCounts],
  matrices: ({ solver }) => (solver === 'mm' ? 20 : 14),
  fit,
});
