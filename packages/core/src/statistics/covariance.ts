import * as z from 'zod';
import { columnsSchema } from '../base/lists.js';
import { responseScaleSchema, standardized, type ResponseScale } from '../data/response.js';
import type { Term } from '../data/rows/reducers.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { rowRange, triangleLength } from '../math/linalg/dense.js';
import { combineRows } from '../math/linalg/products.js';
import { center, scale } from '../math/linalg/vector.js';
import { defineStatistic, foldSchema, momentParams, MOMENTS } from '../protocol/statistic.js';

export const covarianceTriangle = defineStatistic({
  name: 'covariance',
  reveals: 'the covariance matrix',
  params: momentParams.extend({ fold: foldSchema }),
  length: ({ columns }) => triangleLength(columns.length),
  precision: () => MOMENTS,
  counting: { moments: true },
  compute: (rows, { columns, total, fold }) => scale(rows.sample(fold).triangle(columns), 1 / total),
});

/** The covariances of the columns in `of` with those in `columns`. */
export const covarianceRows = defineStatistic({
  name: 'covariance-rows',
  reveals: 'rows of the covariance matrix',
  params: momentParams.extend({ of: columnsSchema }),
  length: ({ columns, of }) => of.length * columns.length,
  precision: () => MOMENTS,
  counting: { moments: true },
  compute: (rows, { columns, of, total }) =>
    rows.sum(
      [...of, ...columns],
      (block) => block.cross(rowRange(block.x, 0, of.length), rowRange(block.x, of.length, block.x.rows)),
      total,
    ),
});

const responseParams = momentParams.extend({ response: responseScaleSchema });

function standardizedResponse(rows: SiteRows, response: ResponseScale): Float64Array {
  const values = standardized(rows.response, response);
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
    return rows.sum(
      columns,
      (block) => block.cross(y.subarray(block.start, block.start + block.x.cols)),
      total,
    );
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
    const term: Term = (block) => {
      const residual = combineRows(block.x, slopes).map((fitted, i) => y[block.start + i] - fitted);
      return [block.total(residual, residual), block.triangle(block.x, residual)];
    };
    return rows.sum(columns, term, total);
  },
});
