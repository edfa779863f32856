import * as z from 'zod';
import { range } from '../../../base/lists.js';
import { seriesAt } from '../../../data/rows/row-source.js';
import { valueCounts } from '../../../data/series/aggregates.js';
import { concat, sum } from '../../../math/linalg/vector.js';
import { productLengths } from '../../../math/solvers/optimal-scoring.js';
import { COUNTS, defineStatistic, momentParams } from '../../../protocol/statistic.js';
import { groupCounts, groupLength, groupParams } from '../../../statistics/groups.js';
import { basisProducts, populationRows, populationSchema } from '../../../statistics/population-rows.js';
import { basisSize } from '../../../statistics/response-basis.js';
import { sharedSlicingSchema } from '../../../statistics/slicing.js';

/** The rows of each population, and then the sites that have any. */
export const populationCensus = defineStatistic({
  name: 'population-census',
  reveals:
    'the number of rows in each population, and at how many sites it has any; if that is one, its rows there',
  params: z.strictObject({ place: z.int().positive(), levels: z.int().positive() }),
  length: ({ levels }) => 2 * levels,
  precision: () => COUNTS,
  compute(rows, { place, levels }) {
    const found = valueCounts(seriesAt(rows.raw.responses, [place])[0]);
    const counts = range(levels).map((code) => found.get(code) ?? 0);
    return concat([counts, counts.map(Math.sign)]);
  },
});

export const populationExceptions = defineStatistic({
  name: 'population-exceptions',
  reveals:
    "in each population, how many rows differ from a column's usual value if few do, and how many sites have few rows",
  params: groupParams.extend({ population: populationSchema }),
  length: (params) => groupLength(params),
  precision: () => COUNTS,
  compute(all, params) {
    const { count, raw, context } = populationRows(all, params.population);
    return groupCounts(seriesAt(raw.features, params.columns), params, count, context.minGroupRows);
  },
});

/** `total` counts the rows of all populations, which bounds the products of standardised columns by 1. */
export const populationProducts = defineStatistic({
  name: 'population-products',
  reveals:
    "in each population, the columns' means and covariances, their means weighted by each slice or spline of the response, and the splines' mean products",
  params: momentParams.extend({
    population: populationSchema.optional(),
    basis: z.union([z.strictObject({ knots: z.array(z.number()).min(2) }), sharedSlicingSchema]),
  }),
  length: ({ columns, basis }) => sum(productLengths(columns.length, basisSize(basis))),
  // A population may be a small share of the rows, and is centred only after the sum.
  precision: () => ({ bound: 2, step: 1e-17 }),
  compute: (rows, { columns, total, population, basis }) =>
    basisProducts(populationRows(rows, population), columns, basis, total),
});
