import { CELL_STATISTICS } from '../../../statistics/cells.js';
import { defineMethod } from '../../../toolkit/method.js';
import { FACTOR_STATISTICS } from '../shared/factors/statistics.js';
import { fit } from './fit.js';
import { sparseLogisticPcaOptions } from './options.js';
import { tightColumns, tightScores } from './statistics.js';

export const sparseLogisticPca = defineMethod({
  name: 'sparse-logistic-pca',
  summary: 'Components of the logits of binary columns, with lasso-sparse loadings; needs no response',
  citation: 'Lee, Huang and Hu (2010), Sparse logistic principal components analysis for binary data',
  responses: [],
  acrossSites: 'exact',
  options: sparseLogisticPcaOptions,
  cells: ({ gaussian }) => ({ family: 'bernoulli', gaussian }),
  statistics: [...CELL_STATISTICS, ...FACTOR_STATISTICS, tightColumns, tightScores],
  matrices: () => 0,
  fit,
});
