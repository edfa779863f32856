import * as z from 'zod';
import { responseScaleSchema, standardized } from '../../../data/response.js';
import { oneFoldSchema } from '../../../data/rows/folds.js';
import type { Term } from '../../../data/rows/reducers.js';
import { seriesAt } from '../../../data/rows/row-source.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { ArraySeries, slice } from '../../../data/series/series.js';
import { evaluateMonomials } from '../../../math/bases/monomials.js';
import { fromRows, row, stack, triangleLength, type Dense } from '../../../math/linalg/dense.js';
import { mapEntries } from '../../../math/linalg/entrywise.js';
import { multiply } from '../../../math/linalg/products.js';
import { dot, scale, sum } from '../../../math/linalg/vector.js';
import {
  COUNTS,
  defineStatistic,
  matrixSchema,
  momentParams,
  MOMENTS,
  SLOW_STEP,
} from '../../../protocol/statistic.js';
import { groupCounts } from '../../../statistics/groups.js';
import { hasShape, hasWidth } from '../../../statistics/shapes.js';

/** Each is a response, or the indicator of some of its classes, with the mean and scale that standardise it. */
const outcomesSchema = z
  .array(
    responseScaleSchema.extend({
      response: z.int().nonnegative(),
      classes: z.array(z.int().nonnegative()).optional(),
    }),
  )
  .min(1);
export type Outcomes = z.infer<typeof outcomesSchema>;

/** Outcomes by rows. */
export function outcomeBlock(rows: SiteRows, outcomes: Outcomes, start: number, count: number): Dense {
  return fromRows(
    outcomes.map(({ response, classes, ...units }) => {
      const values = slice(seriesAt(rows.raw.responses, [response])[0], start, count);
      return standardized(classes ? values.map((value) => Number(classes.includes(value))) : values, units);
    }),
  );
}

/** The pooled rows in the smallest class, also of a response of zeros and ones. Infinite without classes. */
export function smallestClassOf(outcomes: Outcomes, rows: number): number {
  const counts = outcomes
    .filter(({ mean, scale }) => Math.abs(scale ** 2 / (mean * (1 - mean)) - 1) < 1e-9)
    .map(({ mean }) => Math.round(rows * Math.min(mean, 1 - mean)));
  return Math.min(...counts);
}

export const outcomeParams = momentParams.extend({ outcomes: outcomesSchema });

export const classCounts = defineStatistic({
  name: 'class-counts',
  reveals: 'the number of rows in each class of a response',
  params: z.strictObject({ response: z.int().nonnegative(), classes: z.int().min(1).max(100_000) }),
  length: ({ classes }) => classes,
  precision: () => COUNTS,
  compute(rows, { response, classes }) {
    const counts = new Float64Array(classes);
    for (const label of slice(seriesAt(rows.raw.responses, [response])[0])) counts[label]++;
    return counts;
  },
});

/** {@link groupCounts} of the outcomes in a fold. */
export const outcomeCensus = defineStatistic({
  name: 'outcome-census',
  reveals: "how many of a fold's rows differ from a response's usual value, if few do",
  params: z.strictObject({ outcomes: outcomesSchema, fold: oneFoldSchema }),
  length: ({ outcomes }) => outcomes.length + 1,
  precision: () => COUNTS,
  compute(all, { outcomes, fold }) {
    const rows = all.sample(fold);
    const y = outcomeBlock(rows, outcomes, 0, rows.count);
    const series = outcomes.map((_, r) => new ArraySeries(row(y, r)));
    return groupCounts(series, { columns: [], categories: [] }, rows.count, rows.context.minGroupRows);
  },
});

/** For each column, with c = cos x, the means of c, c² and x c, then of y x, y c and y² x² for each outcome. */
export const marginalSums = defineStatistic({
  name: 'marginal-cosine-sums',
  reveals:
    'the covariances of each column, its cosine and the responses, and a fourth moment of each column with each response, which an extreme row can dominate',
  params: outcomeParams,
  length: ({ columns, outcomes }) => columns.length * (3 + 3 * outcomes.length),
  // No standardised value exceeds √total.
  precision: ({ total }) => ({ bound: MOMENTS.bound * total, step: MOMENTS.step }),
  compute(rows, { columns, total, outcomes }) {
    const term: Term = (block) => {
      const y = outcomeBlock(rows, outcomes, block.start, block.x.cols);
      return fromRows(
        columns.map((_, j) => {
          const x = row(block.x, j);
          const c = x.map(Math.cos);
          const products = outcomes.flatMap((_, r) => {
            const both = row(y, r).map((value, i) => value * x[i]);
            return [block.total(both), block.total(row(y, r), c), block.total(both, both)];
          });
          return [block.total(c), block.total(c, c), block.total(x, c), ...products];
        }),
      );
    };
    return rows.sum(columns, term, total);
  },
});

/** The triangle of mean products of some monomials and the outcomes. Scores enter as tanh(u / 2), which limits a far row's leverage. */
export const linkProducts = defineStatistic({
  name: 'score-polynomial-products',
  reveals:
    'the covariances among the responses and bounded polynomials of a few candidate scores, in all rows or a fold',
  params: outcomeParams
    .extend({
      map: matrixSchema.min(1),
      terms: z.array(z.array(z.int().nonnegative()).max(4)).min(1),
      fold: oneFoldSchema.optional(),
    })
    .refine(
      ({ columns, map, terms }) => hasWidth(map, columns.length) && terms.flat().every((k) => k < map.length),
    ),
  length: ({ terms, outcomes }) => triangleLength(terms.length + outcomes.length),
  precision: () => MOMENTS,
  compute(all, { columns, total, outcomes, map, terms, fold }) {
    const rows = all.sample(fold);
    const weights = fromRows(map);
    const term: Term = (block) => {
      const bounded = mapEntries(multiply(weights, block.x), (score) => Math.tanh(score / 2));
      const y = outcomeBlock(rows, outcomes, block.start, block.x.cols);
      return block.triangle(stack(evaluateMonomials(terms, bounded), y));
    };
    return rows.sum(columns, term, total);
  },
});

/** Of a larger block only this many rows, evenly spaced, are predicted. */
const SMOOTHED_ROWS = 1000;

/**
 * The share of the rows that took part, then for 0, 1, 2, ... scores the squared error of predicting each row from the
 * site's others by a Gaussian kernel. Without a score, that is their mean.
 */
export const smootherErrors = defineStatistic({
  name: 'smoother-errors',
  reveals: 'the leave-one-out error of a kernel smoother on the first few scores, within sites',
  params: outcomeParams
    .extend({ map: matrixSchema.min(1), bandwidths: z.array(z.number().positive()) })
    .refine(({ columns, map, bandwidths }) => hasShape(map, bandwidths.length, columns.length)),
  length: ({ map }) => map.length + 2,
  // A prediction is a mean of outcomes, and none exceeds √total.
  precision: ({ total, outcomes }) => ({ bound: 4 * total * outcomes.length, step: MOMENTS.step }),
  work: ({ map }, rows) => rows * Math.min(rows, SMOOTHED_ROWS) * (map.length + 1) * SLOW_STEP,
  compute(rows, { columns, total, outcomes, map, bandwidths }) {
    const sums = new Float64Array(map.length + 2);
    for (const { values, start } of rows.blocks(columns)) {
      const size = values.cols;
      if (size < Math.max(2, rows.context.minGroupRows)) continue;
      const scores = multiply(fromRows(map), values);
      const y = outcomeBlock(rows, outcomes, start, size);
      const stride = Math.ceil(size / SMOOTHED_ROWS);
      const [squares, weights] = [new Float64Array(size), new Float64Array(size)];
      for (let i = 0; i < size; i += stride) {
        sums[0]++;
        squares.fill(0)[i] = Infinity;
        [1, ...bandwidths].forEach((bandwidth, k) => {
          if (k > 0) row(scores, k - 1).forEach((u, j, all) => (squares[j] += (u - all[i]) ** 2));
          // Measured from the nearest row, the weights cannot all underflow.
          const nearest = squares.reduce((least, each) => Math.min(least, each));
          for (let j = 0; j < size; j++) weights[j] = Math.exp((nearest - squares[j]) / (2 * bandwidth ** 2));
          scale(weights, 1 / sum(weights));
          for (let r = 0; r < y.rows; r++) sums[k + 1] += (row(y, r)[i] - dot(weights, row(y, r))) ** 2;
        });
      }
    }
    return scale(sums, 1 / total);
  },
});
