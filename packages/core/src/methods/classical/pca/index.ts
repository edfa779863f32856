import * as z from 'zod';
import { at, rowRange, tabulate, type Dense } from '../../../math/linalg/dense.js';
import { topEigen, type Eigen } from '../../../math/linalg/eigen.js';
import { svd } from '../../../math/linalg/svd.js';
import { sum } from '../../../math/linalg/vector.js';
import { checkRank, covariance, COVARIANCE_STATISTICS } from '../../../toolkit/covariance.js';
import { defineMethod } from '../../../toolkit/method.js';
import { poolingOption } from '../../../toolkit/options.js';
import { clearComponents, countAbove, noiseEdge } from '../../../toolkit/selectors/criteria.js';

const FULL_RANK = 1e-8;

/** The components of the columns in their own units, as loadings on the standardised columns. */
function inOwnUnits({ values, vectors }: Eigen, scales: readonly number[]): Eigen {
  const scaled = (a: Dense, factor: (k: number) => number): Dense =>
    tabulate(a.rows, a.cols, (k, j) => factor(k) * at(a, k, j) * scales[j]);
  const found = svd(scaled(vectors, (k) => Math.sqrt(values[k])));
  return { values: found.values.map((value) => value ** 2), vectors: scaled(found.right, () => 1) };
}

export const pca = defineMethod({
  name: 'pca',
  summary: 'Principal components; needs no response',
  citation: 'Hotelling (1933); FedSVD is that of Chai et al. (2022)',
  responses: [],
  acrossSites: 'exact',
  options: z.strictObject({
    standardize: z.boolean().default(true).describe('scale each column to unit variance first'),
    pooling: poolingOption('pooled'),
  }),
  statistics: COVARIANCE_STATISTICS,
  matrices: () => 12,
  async fit(context, options) {
    context.stage('covariance');
    const { columns, rows, dimension } = context;
    const { matrix, spectrum } = await covariance(context, columns);
    const edgeOf = (values: Float64Array): number =>
      (sum(values) / columns.length) * noiseEdge(rows, columns.length);
    const clearOf = (values: Float64Array): number => countAbove(values, edgeOf(values));
    const kept = (values: Float64Array): number =>
      dimension === 'auto' ? Math.max(1, clearOf(values)) : Math.min(dimension, values.length);
    const top = options.standardize && rows > columns.length ? topEigen(matrix, kept) : undefined;
    // Collinear columns need the whole spectrum, which also settles their rank.
    const found = top?.values.every((value) => value > FULL_RANK) ? top : spectrum();
    checkRank(dimension, found.values.length);
    const { values, vectors } = options.standardize ? found : inOwnUnits(found, context.scales);
    const variance = sum(values);
    return {
      directions: rowRange(
        vectors,
        0,
        dimension === 'auto' ? clearComponents(context, clearOf(values)) : dimension,
      ),
      eigenvalues: values,
      converged: true,
      diagnostics: {
        noiseEdge: edgeOf(values),
        varianceShares: Array.from(values, (value) => value / variance),
      },
    };
  },
});
