import { pairingSites, withinSiteDistances } from '../../../statistics/distance-correlation.js';
import { foldSums } from '../../../statistics/folds.js';
import { dealOverlap } from '../../../statistics/screening.js';
import { responseCounts } from '../../../statistics/slices.js';
import { isExact } from '../../../toolkit/kernel/options.js';
import { defineMethod } from '../../../toolkit/method.js';
import { MACHINE_STATISTICS } from '../shared/options.js';
import { fit } from './fit.js';
import { pplrOptions } from './options.js';
import { machineErrors } from './statistics.js';

export const pplr = defineMethod({
  name: 'pplr',
  summary: 'Principal logistic regression, with a penalty that drops a column from all directions at once',
  citation: 'Shin and Artemiou (2017), Penalized principal logistic regression',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: pplrOptions,
  statistics: [
    ...MACHINE_STATISTICS,
    responseCounts,
    foldSums,
    pairingSites,
    withinSiteDistances,
    dealOverlap,
    machineErrors,
  ],
  // Each refit on the path, in each fold, holds a whitener; Newton's method adds a Hessian for each cut.
  matrices: ({ rho, folds = 5, solver, slices }) =>
    (rho === 'auto' ? 12 * (folds + 2) : 30) * (solver === 'newton' ? slices : 1),
  holdsRows: (options) => isExact(options),
  fit,
});
