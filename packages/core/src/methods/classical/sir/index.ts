import * as z from 'zod';
import { sum } from '../../../math/linalg/vector.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { defineMethod } from '../../../toolkit/method.js';
import { exactMoments, sirEigen } from '../../../toolkit/moments.js';
import { cutsOption, levelOption, poolingOption, slicesOption } from '../../../toolkit/options.js';
import {
  dimensionTests,
  testedDimension,
  testedEstimate,
  type DimensionTest,
} from '../../../toolkit/selectors/tests.js';
import {
  checkDimension,
  KERNEL_STATISTICS,
  sliceResponse,
  SLICING_STATISTICS,
} from '../../../toolkit/slicing.js';
import { requireTall, whiteningOf } from '../../../toolkit/whitening.js';

export const sir = defineMethod({
  name: 'sir',
  summary: 'Sliced inverse regression on all columns, with a chi-square test for K',
  citation: 'Li (1991), Sliced inverse regression for dimension reduction',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: z.strictObject({
    slices: slicesOption(10),
    cuts: cutsOption,
    pooling: poolingOption('pooled'),
    level: levelOption,
  }),
  statistics: [...COVARIANCE_STATISTICS, ...SLICING_STATISTICS, ...KERNEL_STATISTICS],
  matrices: () => 12,
  async fit(context, options) {
    const slicing = await sliceResponse(context, options);
    checkDimension(context, slicing);
    requireTall(context);
    const moments = await exactMoments(context, slicing)(context.columns);
    const whitening = whiteningOf(context, moments.spectrum());
    const testsOf = (values: Float64Array): DimensionTest[] =>
      dimensionTests(Math.min(whitening.rows, slicing.maxDimension), (k) => ({
        statistic: context.rows * sum(values.subarray(k)),
        df: (whitening.rows - k) * (slicing.freedom - k),
      }));
    const eigen = sirEigen(moments, whitening, (all) =>
      testedDimension(context, testsOf(all), options.level),
    );
    const sliceCounts = 'shared' in slicing ? slicing.counts : undefined;
    return testedEstimate(context, eigen, testsOf(eigen.values), options.level, { sliceCounts });
  },
});
