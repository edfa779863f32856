import { scoreCovariance } from '../../../statistics/score-covariance.js';
import { responseCounts } from '../../../statistics/slices.js';
import { isExact } from '../../../toolkit/kernel/options.js';
import { defineMethod } from '../../../toolkit/method.js';
import { MACHINE_STATISTICS } from '../shared/options.js';
import { fit } from './fit.js';
import { pdwdOptions } from './options.js';
import { ONE_SHOT_STATISTICS } from './statistics.js';

export const pdwd = defineMethod({
  name: 'pdwd',
  summary: 'Principal distance-weighted discrimination, also by blocks of columns or site by site',
  citation: 'Randall (2022), thesis on principal distance-weighted discrimination',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: pdwdOptions,
  statistics: [...MACHINE_STATISTICS, responseCounts, scoreCovariance, ...ONE_SHOT_STATISTICS],
  matrices({ blocks, blockMode, solver, scheme, slices = scheme === 'ova' ? 5 : 20 }) {
    if (blocks && blockMode === 'raw') return 12 / blocks;
    const tasks = scheme === 'ova' ? (slices * (slices - 1)) / 2 : slices - 1;
    return 14 + (solver === 'newton' ? 3 * tasks : 0);
  },
  holdsRows: (options) => isExact(options),
  fit,
});
