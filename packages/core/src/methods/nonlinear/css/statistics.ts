import * as z from 'zod';
import { evenPlaces, range } from '../../../base/lists.js';
import { responseScaleSchema, standardized } from '../../../data/response.js';
import { sumBlocks, type RowBlock } from '../../../data/rows/reducers.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { evaluateMonomials, monomialCount, monomials } from '../../../math/bases/monomials.js';
import { pickColumns } from '../../../math/linalg/columns.js';
import {
  dense,
  fromRows,
  packTriangle,
  row,
  stack,
  tabulate,
  transpose,
  triangleLength,
  type Dense,
} from '../../../math/linalg/dense.js';
import { crossProduct, multiply } from '../../../math/linalg/products.js';
import { concat, dot, scale } from '../../../math/linalg/vector.js';
import type { Precision } from '../../../protocol/ring.js';
import {
  COUNTS,
  defineStatistic,
  matrixSchema,
  momentParams,
  MOMENTS,
  SLOW_STEP,
} from '../../../protocol/statistic.js';
import { hasWidth } from '../../../statistics/shapes.js';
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

const whitenedParams = momentParams.extend({ whitening: matrixSchema.min(1), response: responseMapSchema });
export type WhitenedParams = z.infer<typeof whitenedParams>;
const whitens = ({ whitening, columns }: WhitenedParams): boolean => hasWidth(whitening, columns.length);

const indexParams = whitenedParams.extend({ directions: matrixSchema, degree: z.int().min(1).max(5) });
export type IndexParams = z.infer<typeof indexParams>;
const projects = (params: IndexParams): boolean =>
  whitens(params) && hasWidth(params.directions, params.whitening.length);

/** Blocks of the whitened columns z. A site without rows has one empty part. */
function* parts(rows: SiteRows, { columns, whitening }: WhitenedParams): Iterable<RowBlock> {
  const map = fromRows(whitening);
  for (const block of rows.rowBlocks(columns)) {
    const { cols, data } = block.x;
    for (let from = 0; from === 0 || from < cols; from += PART_ROWS) {
      const x = tabulate(Math.min(PART_ROWS, cols - from), map.cols, (i, j) => data[j * cols + from + i]);
      yield block.part(crossProduct(map, x), from);
    }
  }
}

/** The mean of a term of z and of the response's features h. */
function meanOf(
  rows: SiteRows,
  params: WhitenedParams,
  term: (block: RowBlock, h: Dense) => Float64Array,
): Float64Array {
  return sumBlocks(parts(rows, params), (block) =>
    scale(term(block, evaluateMap(params.response, block.read(rows.responseSeries))), 1 / params.total),
  );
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
  params: responseScaleSchema.extend({ total: z.int().positive(), response: responseMapSchema }),
  length: ({ response }) => featureCount(response.features) + triangleLength(1 + response.weights.length),
  precision: ({ total, response: { features } }) =>
    productPrecision(total, 'degree' in features ? 2 * features.degree : 4),
  counting: { withoutFeatures: true },
  compute: (rows, params) =>
    meanOf(rows, { ...params, columns: [], whitening: [] }, (block, h) => {
      const y = block.read(rows.responseSeries);
      const second = block.triangle(stack(dense(1, y.length, standardized(y, params)), h));
      return concat([block.sums(evaluateFeatures(params.response.features, y)), second]);
    }),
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
    return meanOf(rows, params, (block, h) => {
      const z = block.x;
      const w = variables(params, z, h);
      const left = dense(height, z.cols);
      left.data.set(w.data.subarray(0, all * z.cols));
      for (let t = all; t < height; t++) {
        const out = row(left, t);
        const [column, term] = [row(z, Math.floor((t - all) / lower)), row(w, (t - all) % lower)];
        for (let i = 0; i < out.length; i++) out[i] = column[i] * term[i];
      }
      return block.cross(left, w).data;
    });
  },
});

/** The mean of |left w|² |right w|², where each entry of the two vectors has a mean square of at most 1. */
export const residualSpread = defineStatistic({
  name: 'residual-spread',
  reveals: 'one fourth moment of the residuals, which an extreme row can dominate',
  params: indexParams
    .extend({ left: matrixSchema.min(1), right: matrixSchema.min(1) })
    .refine(
      (params) => projects(params) && hasWidth([...params.left, ...params.right], variableCount(params)),
    ),
  length: () => 1,
  precision: ({ total, left, right }) => productPrecision(total * left.length * right.length, 4),
  compute: (rows, params) =>
    meanOf(rows, params, (block, h) => {
      const w = transpose(variables(params, block.x, h));
      const [left, right] = [params.left, params.right].map((map) => {
        const images = crossProduct(w, fromRows(map));
        return Float64Array.from(range(w.rows), (i) => dot(row(images, i), row(images, i)));
      });
      return Float64Array.of(block.total(left, right));
    }),
});

/** The triangle of the mean of q q', then the mean of h q', where q holds the monomials of z up to degree 2. */
export const quadraticMoments = defineStatistic({
  name: 'quadratic-moments',
  reveals:
    'all moments of the columns up to the fourth, in which an extreme row or a rare combination of levels stands out, and the covariance matrix weighted by the response or within each class',
  params: whitenedParams.refine(whitens),
  length({ whitening, response }) {
    const terms = monomialCount(whitening.length, 2);
    return triangleLength(terms) + response.weights.length * terms;
  },
  precision: ({ total }) => productPrecision(total, 4),
  compute(rows, params) {
    const terms = monomials(params.whitening.length, 2);
    return meanOf(rows, params, (block, h) => {
      const q = evaluateMonomials(terms, block.x);
      return concat([block.triangle(q), block.cross(h, q).data]);
    });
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
    for (const block of parts(rows, params)) {
      const h = evaluateMap(params.response, block.read(rows.responseSeries));
      for (const i of range(h.cols).filter((i) => kept.has(block.start + i))) {
        points.push(pickColumns(block.x, [i]).data);
        responses.push(pickColumns(h, [i]).data);
      }
    }
    const products = slopeProducts(transpose(fromRows(points)), transpose(fromRows(responses)), neighbours);
    return scale(packTriangle(products), rows.count / params.total);
  },
});
