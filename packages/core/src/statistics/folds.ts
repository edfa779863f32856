import type * as z from 'zod';
import { foldLabels, oneFoldSchema } from '../data/rows/folds.js';
import { seriesAt } from '../data/rows/row-source.js';
import { PickedSeries, rowsWhere } from '../data/series/series.js';
import { row, tabulate } from '../math/linalg/dense.js';
import { concat, dot, scale, sum } from '../math/linalg/vector.js';
import {
  columnsSchema,
  COUNTS,
  defineStatistic,
  momentParams,
  MOMENTS,
  type Statistic,
} from '../protocol/statistic.js';
import { covarianceRows } from './covariance.js';
import { groupCounts, groupLength, groupParams } from './groups.js';

/** The fold's rows, then {@link groupCounts} of the table's columns in it. */
export const foldCensus = defineStatistic({
  name: 'fold-census',
  reveals:
    "the number of rows in each fold, how many differ from a column's usual value if few do, and how many sites have few rows in it",
  params: groupParams.extend({ fold: oneFoldSchema }),
  length: (params) => 1 + groupLength(params),
  precision: () => COUNTS,
  compute(all, params) {
    const labels = foldLabels(all, params.fold);
    const kept = rowsWhere(all.count, (i) => labels[i] === params.fold.index);
    const features = seriesAt(all.tableColumns, params.columns).map(
      (series) => new PickedSeries(series, kept),
    );
    return concat([[kept.length], groupCounts(features, params, kept.length, all.context.minGroupRows)]);
  },
});

const foldMomentParams = momentParams.extend({ fold: oneFoldSchema });

/** For each column, a sum over a fold's rows, divided by the pooled count. */
function foldMoment(
  name: string,
  reveals: string,
  term: (values: Float64Array) => number,
): Statistic<z.infer<typeof foldMomentParams>> {
  return {
    name,
    reveals,
    params: foldMomentParams,
    length: ({ columns }) => columns.length,
    precision: () => MOMENTS,
    compute(all, { columns, total, fold }) {
      const sums = all.sample(fold).accumulate(columns, (x) => tabulate(x.rows, 1, (j) => term(row(x, j))));
      return scale(sums.data, 1 / total);
    },
  };
}

export const foldSums = foldMoment('fold-sums', "each column's mean in each fold", sum);
export const foldSquares = foldMoment('fold-squares', "each column's variance in each fold", (values) =>
  dot(values, values),
);

export const foldCovarianceRows = defineStatistic({
  name: 'fold-covariance-rows',
  reveals: "rows of each fold's covariance matrix",
  params: momentParams.extend({ of: columnsSchema, fold: oneFoldSchema }),
  length: (params) => covarianceRows.length(params),
  precision: () => MOMENTS,
  compute: (all, params) => covarianceRows.compute(all.sample(params.fold), params),
});
