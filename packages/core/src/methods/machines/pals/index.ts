import { pairingSites, withinSiteDistances } from '../../../statistics/distance-correlation.js';
import { isExact } from '../../../toolkit/kernel/options.js';
import { defineMethod } from '../../../toolkit/method.js';
import { MACHINE_STATISTICS } from '../shared/options.js';
import { fit } from './fit.js';
import { palsOptions } from './options.js';

export const pals = defineMethod({
  name: 'pals',
  summary:
    'Principal asymmetric least squares: expectile regressions in place of slices, which also see the spread',
  citation: 'Soale and Dong (2022), principal asymmetric least squares',
  responses: ['number'],
  acrossSites: 'exact',
  options: palsOptions,
  statistics: [...MACHINE_STATISTICS, pairingSites, withinSiteDistances],
  matrices: ({ solver, expectiles, tune }) =>
    12 + (solver === 'newton' ? 3 * expectiles * (tune === 'dcor' ? 4 : 1) : 0),
  holdsRows: (options) => isExact(options),
  fit,
});
