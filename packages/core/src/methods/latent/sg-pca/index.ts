import { CELL_STATISTICS } from '../../../statistics/cells.js';
import { defineMethod } from '../../../toolkit/method.js';
import { FACTOR_STATISTICS } from '../shared/factors/statistics.js';
import { fit } from './fit.js';
import { sgPcaOptions } from './options.js';

export const sgPca = defineMethod({
  name: 'sg-pca',
  summary:
    'Components of binary, count or Gaussian columns, with a cap on the columns or loadings; needs no response',
  citation: 'Zhang and She, Sparse generalized principal component analysis (preprint)',
  responses: [],
  acrossSites: 'exact',
  options: sgPcaOptions,
  cells: ({ family, gaussian }) => ({ family, gaussian }),
  statistics: [...CELL_STATISTICS, ...FACTOR_STATISTICS],
  matrices: () => 0,
  fit,
});
