import * as z from 'zod';
import { evenPlaces, range } from '../../../base/lists.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { slice } from '../../../data/series/series.js';
import { evaluateMonomials, monomialCount, monomials } from '../../../math/bases/monomials.js';
import {
  dense,
  fromRows,
  packTriangle,
  row,
  rowSums,
  stack,
  tabulate,
  transpose,
  triangleLength,
  type Dense,
} from '../../../math/linalg/dense.js';
import { crossProduct, gram, multiply } from '../../../math/linalg/products.js';
import { axpy, concat, dot, scale } from '../../../math/linalg/vector.js';
import type { Precision } from '../../../protocol/ring.js';
import {
  COUNTS,
  defineStatistic,
  matrixSchema,
  momentParams,
  MOMENTS,
  SLOW_STEP,
} from '../../../protocol/statistic.js';
import { MAX_ANCHORS, SLOPE_RIDGE, slopeProducts } from './local-slopes.js';
import { evaluateFeatures, evaluateMap, featureCount, responseMapSchema } from './response-features.js';

/** Products of columns take many times a block's memory, so a block is read in parts. */
const PART_ROWS = 512;
const MAX_NEIGHBOURS = 1000;

/**
 * For means of products of `order` factors whose mean squares are at most 1. A factor can reach √total in one row, so
 * such a mean is at most total^(order / 2 − 1). That leaves a factor of `total` to spare for rounding and for a narrow bell.
 */
function productPrecision(total: number, order: number): Precision {
  return { bound: range(Math.ceil(order / 2)).reduce((bound) => bound * total, 4), step: MOMENTS.step };
}

const allOf = (matrix: number[][], width: number): boolean => matrix.every(({ length }) => length === width);

const whitenedParams = momentParams.extend({ whitening: matrixSchema.min(1), response: responseMapSchema });
export type WhitenedParams = z.infer<typeof whitenedParams>;
const whitens = ({ whitening, columns }: WhitenedParams): boolean => allOf(whitening, columns.length);

const indexParams = whitenedParams.extend({ directions: matrixSchema, degree: z.int().min(1).max(5) });
export type IndexParams = z.infer<typeof indexParams>;
const projects = (params: IndexParams): boolean =>
  whitens(params) && allOf(params.directions, params.whitening.length);

/** The whitened columns z and the response's features h, as variables by rows. */
function* parts(
  rows: SiteRows,
  { columns, whitening, response }: WhitenedParams,
): Iterable<{ z: Dense; h: Dense; start: number }> {
  const map = fromRows(whitening);
  for (const { values, start } of rows.blocks(columns)) {
    for (let from = 0; from < values.cols; from += PART_ROWS) {
      const count = Math.min(PART_ROWS, values.cols - from);
      const x = tabulate(count, values.rows, (i, j) => values.data[j * values.cols + from + i]);
      const h = evaluateMap(response, slice(rows.responseSeries, start + from, count));
      yield { z: crossProduct(map, x), h, start: start + from };
    }
  }
}

/** w = (G, z, h), where G holds the monomials of the scores. */
function variables({ directions, degree }: IndexParams, z: Dense, h: Dense): Dense {
  const scores = multiply(fromRows(directions, z.rows), z);
  return stack(evaluateMonomials(monomials(directions.length, degree), scores), stack(z, h));
}

function variableCount({ directions, degree, whitening, response }: IndexParams): number {
  return monomialCount(directions.length, degree) + whitening.length + response.weights.length;
}

/** The means of the features, then the triangle of the second moments of the standardised response and their combinations. */
export const responseFeatureMoments = defineStatistic({
  name: 'response-feature-moments',
  reveals:
    'means and covariances of powers, slices or bells of the response; an extreme response dominates a high power',
  params: z.strictObject({
    total: z.int().positive(),
    response: responseMapSchema,
    mean: z.number(),
    scale: z.number().positive(),
  }),
  length: ({ response }) => featureCount(response.features) + triangleLength(1 + response.weights.length),
  precision: ({ total, response: { features } }) =>
    productPrecision(total, 'degree' in features ? 2 * features.degree : 4),
  counting: { withoutFeatures: true },
  compute(rows, params) {
    const { response, total } = params;
    const sums = new Float64Array(
      featureCount(response.features) + triangleLength(1 + response.weights.length),
    );
    for (let start = 0; start < rows.count; start += PART_ROWS) {
      const y = slice(rows.responseSeries, start, Math.min(PART_ROWS, rows.count - start));
      const features = evaluateFeatures(response.features, y);
      const standardized = tabulate(1, y.length, (_, i) => (y[i] - params.mean) / params.scale);
      const second = packTriangle(gram(stack(standardized, evaluateMap(response, y))));
      axpy(sums, 1 / total, concat([rowSums(features), second]));
    }
    return sums;
  },
});

function indexMomentRows({ directions, degree, whitening }: IndexParams): number {
  return (
    monomialCount(directions.length, degree) + whitening.length * monomialCount(directions.length, degree - 1)
  );
}

/** The means of G w', then of z_a G° w' for each a, where G° holds the monomials below the top degree. */
export const indexMoments = defineStatistic({
  name: 'index-moments',
  reveals:
    "moments up to twice the degree along each trial's directions, and up to the degree within each slice or bell; an extreme row dominates the high ones",
  params: indexParams.refine(projects),
  length: (params) => indexMomentRows(params) * variableCount(params),
  precision: ({ total, degree }) => productPrecision(total, 2 * degree),
  counting: { iterate: ['directions'] },
  compute(rows, params) {
    const [all, lower] = [0, 1].map((less) => monomialCount(params.directions.length, params.degree - less));
    const height = indexMomentRows(params);
    const sums = new Float64Array(height * variableCount(params));
    for (const { z, h } of parts(rows, params)) {
      const w = variables(params, z, h);
      const left = dense(height, z.cols);
      left.data.set(w.data.subarray(0, all * z.cols));
      for (let t = all; t < height; t++) {
        const [out, column, term] = [
          row(left, t),
          row(z, Math.floor((t - all) / lower)),
          row(w, (t - all) % lower),
        ];
        for (let i = 0; i < out.length; i++) out[i] = column[i] * term[i];
      }
      axpy(sums, 1 / params.total, crossProduct(left, w).data);
    }
    return sums;
  },
});

/** The mean of |left w|² |right w|², where each entry of the two vectors has a mean square of at most 1. */
export const residualSpread = defineStatistic({
  name: 'residual-spread',
  reveals: 'one fourth moment of the residuals, which an extreme row can dominate',
  params: indexParams
    .extend({ left: matrixSchema.min(1), right: matrixSchema.min(1) })
    .refine((params) => projects(params) && allOf([...params.left, ...params.right], variableCount(params))),
  length: () => 1,
  precision: ({ total, left, right }) => productPrecision(total * left.length * right.length, 4),
  compute(rows, params) {
    let total = 0;
    for (const { z, h } of parts(rows, params)) {
      const w = transpose(variables(params, z, h));
      const [a, b] = [params.left, params.right].map((map) => crossProduct(w, fromRows(map)));
      for (let i = 0; i < w.rows; i++) total += dot(row(a, i), row(a, i)) * dot(row(b, i), row(b, i));
    }
    return Float64Array.of(total / params.total);
  },
});

function quadraticLength({ whitening, response }: WhitenedParams): number {
  const terms = monomialCount(whitening.length, 2);
  return triangleLength(terms) + response.weights.length * terms;
}

/** The triangle of the mean of q q', then the mean of h q', where q holds the monomials of z up to degree 2. */
export const quadraticMoments = defineStatistic({
  name: 'quadratic-moments',
  reveals:
    'all moments of the columns up to the fourth, in which an extreme row or a rare combination of levels stands out, and the covariance matrix weighted by the response or within each class',
  params: whitenedParams.refine(whitens),
  length: quadraticLength,
  precision: ({ total }) => productPrecision(total, 4),
  compute(rows, params) {
    const terms = monomials(params.whitening.length, 2);
    const sums = new Float64Array(quadraticLength(params));
    for (const { z, h } of parts(rows, params)) {
      const q = evaluateMonomials(terms, z);
      axpy(sums, 1 / params.total, concat([packTriangle(gram(q)), crossProduct(h, q).data]));
    }
    return sums;
  },
});

function neighboursNeeded(rows: SiteRows, rank: number): number {
  return Math.max(rows.context.minGroupRows, 2 * (rank + 1));
}

export const slopeSites = defineStatistic({
  name: 'slope-sites',
  reveals: 'how many sites have enough rows for local regressions',
  params: z.strictObject({ rank: z.int().positive() }),
  length: () => 1,
  precision: () => COUNTS,
  compute: (rows, { rank }) => Float64Array.of(Number(rows.count >= neighboursNeeded(rows, rank))),
});

/** {@link slopeProducts} among the site's own rows, or an even sample of them, times its share of all rows. */
export const localSlopes = defineStatistic({
  name: 'local-slopes',
  reveals: "the mean outer product of the response's local slopes, which an extreme response can dominate",
  params: whitenedParams.refine(whitens),
  length: ({ whitening }) => triangleLength(whitening.length),
  // The ridge times a squared slope is at most the largest squared response.
  precision: ({ total, response }) => ({
    bound: (2 * total * response.weights.length) / SLOPE_RIDGE,
    step: MOMENTS.step,
  }),
  work: ({ whitening: { length }, columns }, rows) =>
    rows * length * columns.length + MAX_ANCHORS * Math.min(rows, MAX_NEIGHBOURS) * (length ** 2 + SLOW_STEP),
  compute(rows, params) {
    const rank = params.whitening.length;
    const neighbours = neighboursNeeded(rows, rank);
    if (rows.count < neighbours) return new Float64Array(triangleLength(rank));
    const kept = new Set(evenPlaces(rows.count, Math.max(MAX_NEIGHBOURS, neighbours)));
    const [points, responses]: Float64Array[][] = [[], []];
    for (const { z, h, start } of parts(rows, params)) {
      const [byRow, responseByRow] = [transpose(z), transpose(h)];
      for (const i of range(z.cols).filter((i) => kept.has(start + i))) {
        points.push(row(byRow, i).slice());
        responses.push(row(responseByRow, i).slice());
      }
    }
    const products = slopeProducts(transpose(fromRows(points)), transpose(fromRows(responses)), neighbours);
    return scale(packTriangle(products), rows.count / params.total);
  },
});
