import * as z from 'zod';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { HESSIAN_STATISTICS, hessianDirections, weightedCovariance } from '../../../toolkit/hessian.js';
import { defineMethod } from '../../../toolkit/method.js';
import { levelOption, poolingOption } from '../../../toolkit/options.js';
import { testedEstimate } from '../../../toolkit/selectors/tests.js';
import { whiten } from '../../../toolkit/whitening.js';

export const phd = defineMethod({
  name: 'phd',
  summary:
    'Principal Hessian directions, along which a numeric response curves, with a chi-square test for K',
  citation: 'Li (1992), On principal Hessian directions for data visualization and dimension reduction',
  responses: ['number'],
  acrossSites: 'exact',
  options: z.strictObject({
    weights: z
      .enum(['residuals', 'response'])
      .default('residuals')
      .describe('weigh rows by their least-squares residual, or by the centred response'),
    pooling: poolingOption('pooled'),
    level: levelOption,
  }),
  statistics: [...COVARIANCE_STATISTICS, ...HESSIAN_STATISTICS],
  matrices: () => 14,
  async fit(context, options) {
    const whitening = await whiten(context);
    const moments = await weightedCovariance(context, whitening, options.weights);
    const { eigen, curvatures, tests } = hessianDirections(moments, whitening, context.rows);
    return testedEstimate(context, eigen, tests, options.level, { curvatures });
  },
});
