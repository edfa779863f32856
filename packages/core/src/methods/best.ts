import { columnHistograms } from '../statistics/histograms.js';
import { defineMethod } from '../toolkit/method.js';
import { fit } from './blend/stacking/fit.js';
import { stackingOptions } from './blend/stacking/options.js';
import { smoothScores, smoothTerms } from './blend/stacking/statistics.js';
import { fedssir } from './sir/fedssir/index.js';

export const best = defineMethod({
  name: 'best',
  summary:
    'The lowest error: blends the default, a curve of each column and a kernel, by their held-out errors',
  citation: 'Breiman (1996), Stacked regressions',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: stackingOptions,
  statistics: [...fedssir.statistics, columnHistograms, smoothScores, smoothTerms],
  matrices: () => 0,
  fit: async (context, options) =>
    fit(context, options, await fedssir.fit(context, fedssir.options.parse({ pooling: options.pooling }))),
});
