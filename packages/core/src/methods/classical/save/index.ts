import * as z from 'zod';
import { toRows, triangleLength, unpackTriangle, type Dense } from '../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../math/linalg/eigen.js';
import { multiply } from '../../../math/linalg/products.js';
import { split } from '../../../math/linalg/vector.js';
import { saveTerms } from '../../../statistics/save-terms.js';
import { ownSaveTerms, sharedSliceGrams } from '../../../statistics/save.js';
import { sharedSliceSums } from '../../../statistics/slices.js';
import { COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { defineMethod, type FitContext } from '../../../toolkit/method.js';
import { cutsOption, levelOption, poolingOption, slicesOption } from '../../../toolkit/options.js';
import { dimensionTests, testedEstimate } from '../../../toolkit/selectors/tests.js';
import { covarianceDepartures } from '../../../toolkit/slice-moments.js';
import { sliceResponse, SLICING_STATISTICS, type Slicing } from '../../../toolkit/slicing.js';
import { whiten } from '../../../toolkit/whitening.js';

type TermsInBasis = (basis: Dense) => Promise<ReturnType<typeof saveTerms>>;

async function termsInBasis(context: FitContext, slicing: Slicing): Promise<TermsInBasis> {
  const { federation, columns, rows: total } = context;
  if ('own' in slicing) {
    return async (basis) => {
      const totals = await federation.sum(ownSaveTerms, {
        columns,
        total,
        slicing: slicing.own,
        basis: toRows(basis),
      });
      const [kernel, tails] = split(totals, [triangleLength(basis.rows), basis.rows]);
      return { kernel: unpackTriangle(kernel, basis.rows), tails };
    };
  }
  const departures = await covarianceDepartures(context, slicing);
  return (basis) => Promise.resolve(saveTerms(departures, slicing.counts, basis, total));
}

export const save = defineMethod({
  name: 'save',
  summary:
    'Sliced average variance estimation, which also finds symmetric effects, with a chi-square test for K',
  citation: 'Cook and Weisberg (1991); the test is that of Shao, Cook and Weisberg (2007)',
  responses: ['number', 'classes'],
  acrossSites: 'exact',
  options: z.strictObject({
    slices: slicesOption(5),
    cuts: cutsOption,
    pooling: poolingOption('pooled'),
    level: levelOption,
  }),
  statistics: [
    ...COVARIANCE_STATISTICS,
    ...SLICING_STATISTICS,
    sharedSliceSums,
    sharedSliceGrams,
    ownSaveTerms,
  ],
  matrices: ({ slices }) => 10 + 3 * slices,
  async fit(context, options) {
    const slicing = await sliceResponse(context, options);
    const whitening = await whiten(context);
    const terms = await termsInBasis(context, slicing);
    const { values, vectors } = symmetricEigen((await terms(whitening)).kernel);
    const directions = multiply(vectors, whitening);
    const { tails } = await terms(directions);
    const tests = dimensionTests(whitening.rows, (k) => ({
      statistic: (context.rows / 2) * tails[k],
      df: slicing.freedom * triangleLength(whitening.rows - k),
    }));
    const diagnostics = 'shared' in slicing ? { sliceCounts: slicing.counts } : {};
    return testedEstimate(context, { values, vectors: directions }, tests, options.level, diagnostics);
  },
});
