import * as z from 'zod';
import { at, rowRange, tabulate, type Dense } from '../../linalg/dense.js';
import type { Eigen } from '../../linalg/eigen.js';
import { svd } from '../../linalg/svd.js';
import { sum } from '../../linalg/vector.js';
import { checkRank, covariance, COVARIANCE_STATISTICS } from '../covariance.js';
import { defineMethod } from '../method.js';
import { poolingOption } from '../options.js';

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
  options: z.strictObject({
    standardize: z.boolean().default(true).describe('scale each column to unit variance first'),
    pooling: poolingOption('pooled'),
  }),
  statistics: COVARIANCE_STATISTICS,
  async fit(context, options) {
    context.stage('covariance');
    const { columns, rows, dimension } = context;
    const spectrum = (await covariance(context, columns)).spectrum();
    checkRank(dimension, spectrum.values.length);
    const { values, vectors } = options.standardize ? spectrum : inOwnUnits(spectrum, context.scales);
    const variance = sum(values);
    // Independent columns of equal variance give eigenvalues up to this edge (Marchenko and Pastur 1967).
    const noiseEdge = (variance / columns.length) * (1 + Math.sqrt(columns.length / rows)) ** 2;
    const clear = values.filter((value) => value > noiseEdge).length;
    if (clear === 0 && dimension === 'auto') {
      context.notice(
        'No component stands out from what independent columns would give. The first is reported.',
      );
    }
    return {
      directions: rowRange(vectors, 0, dimension === 'auto' ? Math.max(1, clear) : dimension),
      eigenvalues: values,
      converged: true,
      diagnostics: { noiseEdge, varianceShares: Array.from(values, (value) => value / variance) },
    };
  },
});
