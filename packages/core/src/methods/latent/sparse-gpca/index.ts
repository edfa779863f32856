import { defineMethod } from '../../../toolkit/method.js';
import { PROJECTION_STATISTICS } from '../shared/gpca/statistics.js';
import { fit } from './fit.js';
import { sparseGpcaOptions } from './options.js';

export const sparseGpca = defineMethod({
  name: 'sparse-gpca',
  summary: 'Sparse principal components of counts, binary or mixed columns, by projection; needs no response',
  citation: 'Smallman, Artemiou and Morgan (2018)',
  responses: [],
  acrossSites: 'exact',
  options: sparseGpcaOptions,
  cells: ({ family, gaussian }) => ({ family, gaussian }),
  statistics: PROJECTION_STATISTICS,
  matrices: () => 14,
  fit,
});
