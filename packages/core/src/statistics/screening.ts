import * as z from 'zod';
import { columnsSchema } from '../base/lists.js';
import { foldLabels, foldsSchema, oneFoldSchema } from '../data/rows/folds.js';
import type { Term } from '../data/rows/reducers.js';
import { seriesAt } from '../data/rows/row-source.js';
import { intervalCounts } from '../data/series/aggregates.js';
import { PickedSeries, rowsWhere } from '../data/series/series.js';
import { fromRows, rowRange } from '../math/linalg/dense.js';
import { multiply } from '../math/linalg/products.js';
import { concat, sum } from '../math/linalg/vector.js';
import { mergedCounts } from '../math/ranks/slicing.js';
import { COUNTS, defineStatistic, matrixSchema, momentParams, MOMENTS } from '../protocol/statistic.js';
import { groupCounts, groupLength, groupParams } from './groups.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from './slicing.js';

/** Scores this close tie, so that rounding does not classify a row. */
const TIE = 1e-7;

/** Weighted sums of the rows `of` the covariance matrix. Each set of weights has an ℓ1 norm of at most one. */
export const covarianceCombinations = defineStatistic({
  name: 'covariance-combinations',
  reveals: 'weighted sums of rows of the covariance matrix, of all rows or of a fold',
  params: momentParams
    .extend({ of: columnsSchema, weights: matrixSchema, fold: oneFoldSchema.optional() })
    .refine(({ of, weights }) =>
      weights.every((each) => each.length === of.length && sum(each.map(Math.abs)) <= 1 + 1e-9),
    ),
  length: ({ columns, weights }) => weights.length * columns.length,
  precision: () => MOMENTS,
  counting: { moments: true },
  compute(all, { columns, of, weights, total, fold }) {
    const mix = fromRows(weights, of.length);
    const term: Term = (block) =>
      block.cross(multiply(mix, rowRange(block.x, 0, of.length)), rowRange(block.x, of.length, block.x.rows));
    return all.sample(fold).sum([...of, ...columns], term, total);
  },
});

/** The rows by slice on which two deals agree, or else differ; then {@link groupCounts} of the columns in them. */
export const dealOverlap = defineStatistic({
  name: 'deal-overlap',
  reveals:
    "how many rows of each slice two splits treat alike, and among those rows and the rest, how many differ from a column's usual value if few do, and how many sites have few",
  params: groupParams.extend({
    slicing: sharedSlicingSchema,
    deals: z.tuple([foldsSchema, foldsSchema]),
    agree: z.boolean(),
  }),
  length: (params) => sliceCount(params.slicing) + groupLength(params),
  precision: () => COUNTS,
  compute(all, params) {
    const { columns, slicing, deals, agree } = params;
    const [first, second] = deals.map((deal) => foldLabels(all, deal));
    const chosen = rowsWhere(all.count, (i) => (first[i] === second[i]) === agree);
    // `where` would pick from every column of a wide table, and keep them for the rest of the job.
    const [response, ...features] = [all.responseSeries, ...seriesAt(all.tableColumns, columns)].map(
      (series) => new PickedSeries(series, chosen),
    );
    return concat([
      mergedCounts(intervalCounts(response, slicing.cuts), slicing.slices),
      groupCounts(features, params, chosen.length, all.context.minGroupRows),
    ]);
  },
});

/** For each rule, the rows of the fold whose own slice does not get the highest score. */
export const discriminantErrors = defineStatistic({
  name: 'discriminant-errors',
  reveals: 'how many rows of a fold each of some linear rules puts in the wrong slice',
  params: z
    .strictObject({
      columns: columnsSchema,
      slicing: sharedSlicingSchema,
      fold: oneFoldSchema,
      /** For each slice an intercept, then weights on the first few of the columns. */
      rules: z.array(matrixSchema),
    })
    .refine(({ columns, slicing, rules }) =>
      rules.every(
        (rule) =>
          rule.length === sliceCount(slicing) &&
          rule.every(
            ({ length }) => length === rule[0].length && length >= 1 && length <= columns.length + 1,
          ),
      ),
    ),
  length: ({ rules }) => rules.length,
  precision: () => COUNTS,
  compute(all, { columns, slicing, fold, rules }) {
    const rows = all.sample(fold);
    const weights = rules.map((rule) => fromRows(rule.map((terms) => terms.slice(1))));
    return rows.sum(columns, (block) => {
      const labels = labelsOf(rows, slicing, block);
      return rules.map((rule, r) => {
        const { data, cols } = multiply(weights[r], rowRange(block.x, 0, weights[r].cols));
        const wrong = new Float64Array(cols);
        for (let i = 0; i < cols; i++) {
          let best = 0;
          for (let h = 1; h < rule.length; h++)
            if (rule[h][0] + data[h * cols + i] > rule[best][0] + data[best * cols + i] + TIE) best = h;
          wrong[i] = Number(best !== labels[i]);
        }
        return block.total(wrong);
      });
    });
  },
});
