import * as z from 'zod';
import { InputError } from '../../errors.js';
import { pickRows, triangleLength, unpackTriangle } from '../../linalg/dense.js';
import { whitenedEigen } from '../../linalg/eigen.js';
import { apply, combineRows } from '../../linalg/products.js';
import { descendingOrder, dot } from '../../linalg/vector.js';
import { residualCovariance, responseCovariance } from '../../statistics/covariance.js';
import { COVARIANCE_STATISTICS } from '../covariance.js';
import { defineMethod } from '../method.js';
import { levelOption, poolingOption } from '../options.js';
import { dimensionTests, testedEstimate } from './dimension-test.js';
import { whiten } from './whitening.js';

/** A residual variance below this share of the response's is rounding. */
const EXACT_FIT = 1e-14;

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
  statistics: [...COVARIANCE_STATISTICS, responseCovariance, residualCovariance],
  matrices: () => 14,
  async fit(context, options) {
    const { federation, columns, rows, response } = context;
    if (response?.type !== 'number') throw new Error('phd needs a numeric response.');
    const params = { columns, total: rows, response: { mean: response.mean, scale: response.scale } };
    const whitening = await whiten(context);
    const slopes =
      options.weights === 'residuals'
        ? combineRows(whitening, apply(whitening, await federation.sum(responseCovariance, params)))
        : new Float64Array(columns.length);
    const totals = await federation.sum(residualCovariance, { ...params, slopes: [...slopes] });
    const variance = totals[0];
    if (variance < EXACT_FIT) {
      throw new InputError(
        'bad-data',
        'The response is a linear function of the columns, so it does not curve. Use sir.',
      );
    }
    const signed = whitenedEigen(unpackTriangle(totals.subarray(1), columns.length), whitening);
    const order = descendingOrder(signed.values.map(Math.abs));
    const curvatures = order.map((k) => signed.values[k]);
    const values = Float64Array.from(curvatures, Math.abs);
    const tests = dimensionTests(whitening.rows, (k) => ({
      statistic: (rows * dot(values.subarray(k), values.subarray(k))) / (2 * variance),
      df: triangleLength(whitening.rows - k),
    }));
    return testedEstimate(
      context,
      { values, vectors: pickRows(signed.vectors, order) },
      tests,
      options.level,
      { curvatures },
    );
  },
});
