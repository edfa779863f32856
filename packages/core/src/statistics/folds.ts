import type * as z from 'zod';
import { columnsSchema } from '../base/lists.js';
import { foldLabels, oneFoldSchema } from '../data/rows/folds.js';
import type { Term } from '../data/rows/reducers.js';
import { seriesAt } from '../data/rows/row-source.js';
import { PickedSeries, rowsWhere } from '../data/series/series.js';
import { concat } from '../math/linalg/vector.js';
import { COUNTS, defineStatistic, momentParams, MOMENTS, type Statistic } from '../protocol/statistic.js';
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
function foldMoment(name: string, reveals: string, term: Term): Statistic<z.infer<typeof foldMomentParams>> {
  return {
    name,
    reveals,
    params: foldMomentParams,
    length: ({ columns }) => columns.length,
    precision: () => MOMENTS,
    compute: (all, { columns, total, fold }) => all.sample(fold).sum(columns, term, total),
  };
}

export const foldSums = foldMoment('fold-sums', "each column's mean in each fold", (block) => block.sums());
export const foldSquares = foldMoment('fold-squares', "each column's variance in each fold", (block) =>
  block.squares(),
);

export const foldCovarianceRows = defineStatistic({
  name: 'fold-covariance-rows',
  reveals: "rows of each fold's covariance matrix",
  params: momentParams.extend({ of: columnsSchema, fold: oneFoldSchema }),
  length: (params) => covarianceRows.length(params),
  precision: () => MOMENTS,
  compute: (all, params) => covarianceRows.compute(all.sample(params.fold), params),
});
