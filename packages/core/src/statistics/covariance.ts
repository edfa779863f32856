import * as z from 'zod';
import type { SiteRows } from '../data/rows/site-rows.js';
import { dense, packTriangle, rowRange, tabulate, triangleLength } from '../math/linalg/dense.js';
import { combineRows, crossProduct, symmetricProduct } from '../math/linalg/products.js';
import { center, concat, dot, scale } from '../math/linalg/vector.js';
import { columnsSchema, defineStatistic, foldSchema, momentParams, MOMENTS } from '../protocol/statistic.js';

export const covarianceTriangle = defineStatistic({
  name: 'covariance',
  reveals: 'the covariance matrix',
  params: momentParams.extend({ fold: foldSchema }),
  length: ({ columns }) => triangleLength(columns.length),
  precision: () => MOMENTS,
  counting: { moments: true },
  compute: (rows, { columns, total, fold }) =>
    scale(packTriangle(rows.sample(fold).gram(columns)), 1 / total),
});

/** The covariances of the columns in `of` with those in `columns`. */
export const covarianceRows = defineStatistic({
  name: 'covariance-rows',
  reveals: 'rows of the covariance matrix',
  params: momentParams.extend({ of: columnsSchema }),
  length: ({ columns, of }) => of.length * columns.length,
  precision: () => MOMENTS,
  counting: { moments: true },
  compute(rows, { columns, of, total }) {
    const sums = rows.accumulate([...of, ...columns], (x) =>
      crossProduct(rowRange(x, 0, of.length), rowRange(x, of.length, x.rows)),
    );
    return scale(sums.data, 1 / total);
  },
});

const responseParams = momentParams.extend({
  response: z.strictObject({ mean: z.number(), scale: z.number().positive() }),
});

function standardizedResponse(rows: SiteRows, response: { mean: number; scale: number }): Float64Array {
  const values = rows.response.map((value) => (value - response.mean) / response.scale);
  return rows.frame.pooling === 'within' ? center(values) : values;
}

export const responseCovariance = defineStatistic({
  name: 'response-covariance',
  reveals: 'the covariance of each column with the response',
  params: responseParams,
  length: ({ columns }) => columns.length,
  precision: () => MOMENTS,
  compute(rows, { columns, total, response }) {
    const y = standardizedResponse(rows, response);
    const sums = rows.accumulate(columns, (x, start) =>
      crossProduct(dense(1, x.cols, y.subarray(start, start + x.cols)), x),
    );
    return scale(sums.data, 1 / total);
  },
});

/** The mean of r², then the triangle of the mean of r x x', where r = y − slopes'x. */
export const residualCovariance = defineStatistic({
  name: 'residual-covariance',
  reveals: 'the covariance matrix weighted by the response or its residual, and the residual variance',
  params: responseParams.extend({ slopes: z.array(z.number()) }),
  length: ({ columns }) => 1 + triangleLength(columns.length),
  precision: ({ total }) => ({ bound: 2 * Math.sqrt(total), step: MOMENTS.step }),
  compute(rows, { columns, total, response, slopes }) {
    const y = standardizedResponse(rows, response);
    let squares = 0;
    const sums = rows.accumulate(columns, (x, start) => {
      const residual = combineRows(x, slopes).map((fitted, i) => y[start + i] - fitted);
      squares += dot(residual, residual);
      return symmetricProduct(
        tabulate(x.rows, x.cols, (j, i) => x.data[j * x.cols + i] * residual[i]),
        x,
      );
    });
    return scale(concat([[squares], packTriangle(sums)]), 1 / total);
  },
});
