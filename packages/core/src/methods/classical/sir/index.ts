import * as z from 'zod';
import { topEigen } from '../../../math/linalg/eigen.js';
import { congruence, multiply } from '../../../math/linalg/products.js';
import { sum } from '../../../math/linalg/vector.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import {
  dimensionTests,
  testedDimension,
  testedEstimate,
  type DimensionTest,
} from '../../../toolkit/dimension-test.js';
import { defineMethod } from '../../../toolkit/method.js';
import { cutsOption, levelOption, poolingOption, slicesOption } from '../../../toolkit/options.js';
import {
  checkDimension,
  KERNEL_STATISTICS,
  sliceKernel,
  sliceResponse,
  SLICING_STATISTICS,
} from '../../../toolkit/slicing.js';
import { whiten } from '../../../toolkit/whitening.js';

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
    const [whitening, kernel] = await Promise.all([
      whiten(context),
      sliceKernel(context, slicing, context.columns),
    ]);
    const testsOf = (values: Float64Array): DimensionTest[] =>
      dimensionTests(Math.min(whitening.rows, slicing.maxDimension), (k) => ({
        statistic: context.rows * sum(values.subarray(k)),
        df: (whitening.rows - k) * (slicing.freedom - k),
      }));
    const { values, vectors } = topEigen(congruence(whitening, kernel), (all) =>
      testedDimension(context, testsOf(all), options.level),
    );
    const diagnostics = 'shared' in slicing ? { sliceCounts: slicing.counts } : {};
    return testedEstimate(
      context,
      { values, vectors: multiply(vectors, whitening) },
      testsOf(values),
      options.level,
      diagnostics,
    );
  },
});
