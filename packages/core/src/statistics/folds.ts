import * as z from 'zod';
import { dense, row } from '../linalg/dense.js';
import { concat, range, scale, sum } from '../linalg/vector.js';
import { oneFoldSchema } from '../site/folds.js';
import { seriesAt } from '../site/row-source.js';
import { covarianceRows } from './covariance.js';
import { exceptionCounts } from './exceptions.js';
import { columnsSchema, COUNTS, defineStatistic, momentParams, MOMENTS } from './statistic.js';

/** The fold's rows, then {@link exceptionCounts} of the columns in it. */
export const foldCensus = defineStatistic({
  name: 'fold-census',
  reveals: 'the number of rows in each fold, and at how many sites a column is nearly constant in it',
  params: z.strictObject({ columns: columnsSchema, fold: oneFoldSchema }),
  length: ({ columns }) => 1 + 4 * columns.length,
  precision: () => COUNTS,
  compute(all, { columns, fold }) {
    const { count, raw, context } = all.sample(fold);
    return concat([
      [count],
      exceptionCounts(seriesAt(raw.features, columns), 'pooled', context.minGroupRows),
    ]);
  },
});

export const foldSums = defineStatistic({
  name: 'fold-sums',
  reveals: "each column's mean in each fold",
  params: momentParams.extend({ fold: oneFoldSchema }),
  length: ({ columns }) => columns.length,
  precision: () => MOMENTS,
  compute(all, { columns, total, fold }) {
    const sums = all.sample(fold).accumulate(columns, (x) =>
      dense(
        x.rows,
        1,
        Float64Array.from(range(x.rows), (j) => sum(row(x, j))),
      ),
    );
    return scale(sums.data, 1 / total);
  },
});

export const foldCovarianceRows = defineStatistic({
  name: 'fold-covariance-rows',
  reveals: "rows of each fold's covariance matrix",
  params: momentParams.extend({ of: columnsSchema, fold: oneFoldSchema }),
  length: (params) => covarianceRows.length(params),
  precision: () => MOMENTS,
  compute: (all, params) => covarianceRows.compute(all.sample(params.fold), params),
});
