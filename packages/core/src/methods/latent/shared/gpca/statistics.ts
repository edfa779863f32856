/** Sums for the model Θ = μ + (T − μ)H. Tc is T − μ and R is b′(Θ) − X; both are 0 at a gap. */
import * as z from 'zod';
import { columnsSchema, numbersSchema } from '../../../../base/lists.js';
import { oneFoldSchema } from '../../../../data/rows/folds.js';
import type { SiteRows } from '../../../../data/rows/site-rows.js';
import {
  at,
  dense,
  fromRows,
  packTriangle,
  row,
  rowSums,
  scaleRows,
  transpose,
  triangleLength,
  type Dense,
} from '../../../../math/linalg/dense.js';
import { crossProduct, gram, multiply } from '../../../../math/linalg/products.js';
import { axpy, concat } from '../../../../math/linalg/vector.js';
import { familySchema } from '../../../../math/special/families.js';
import { COUNTS, defineStatistic, matrixSchema, type Statistic } from '../../../../protocol/statistic.js';
import { CELL_STATISTICS, CELL_SUMS } from '../../../../statistics/cells.js';
import { hasWidth } from '../../../../statistics/shapes.js';
import { cellBlocks, partSchema } from '../site-cells.js';
import { intoResiduals, saturatedBlocks, type Saturation } from './site-blocks.js';

export const LARGEST_SATURATION = 30;

const saturationParams = z
  .strictObject({
    families: z.array(familySchema).min(1),
    m: z.number().positive().max(LARGEST_SATURATION),
    intercepts: numbersSchema,
  })
  .refine(({ families, intercepts }) => intercepts.length === families.length);

/** H is Σ v v' over the vectors. */
const projectionParams = saturationParams
  .safeExtend({
    vectors: matrixSchema.min(1),
    part: partSchema.optional(),
    columns: columnsSchema.optional(),
  })
  .refine(({ families, vectors }) => hasWidth(vectors, families.length));

function blockSum<Params extends Saturation>(
  card: Pick<Statistic<Params>, 'name' | 'reveals' | 'params' | 'length' | 'counting'>,
  term: (cells: Dense, centered: Dense, params: Params) => Float64Array,
): Statistic<Params> {
  function compute(rows: SiteRows, params: Params): Float64Array {
    const total = new Float64Array(card.length(params));
    for (const { cells, centered } of saturatedBlocks(rows, params))
      axpy(total, 1, term(cells, centered, params));
    return total;
  }
  return { ...card, precision: () => CELL_SUMS, compute };
}

export const saturatedSums = blockSum(
  {
    name: 'saturated-sums',
    reveals: "each column's mean, with counts on the log scale",
    params: saturationParams,
    length: ({ families }) => families.length,
  },
  (_, centered) => rowSums(centered),
);

export const saturatedProducts = blockSum(
  {
    name: 'saturated-products',
    reveals:
      'the covariance matrix, with counts on the log scale; for two binary columns that is their 2 x 2 table, whose cells may hold a single row, as may the observed part of two columns with gaps',
    params: saturationParams,
    length: ({ families }) => triangleLength(families.length),
  },
  (_, centered) => packTriangle(gram(centered)),
);

/** Half the deviance. */
export const projectionLoss = blockSum(
  {
    name: 'projection-loss',
    reveals: 'the deviance of each trial fit, also within a fold',
    params: projectionParams,
    length: () => 1,
    counting: { iterate: ['intercepts', 'vectors'] },
  },
  (cells, centered, params) => {
    const vectors = fromRows(params.vectors);
    const fitted = multiply(transpose(vectors), multiply(vectors, centered));
    return Float64Array.of(intoResiduals(params, cells, fitted).loss);
  },
);

/** μ also enters through Tc, in the cells that are observed. */
function interceptSlopes(cells: Dense, residuals: Dense, vectors: Dense): Float64Array {
  const projected = multiply(vectors, residuals);
  const totals = rowSums(projected);
  return rowSums(residuals).map((slope, j) => {
    const [x, observed] = [row(cells, j), totals.slice()];
    for (let i = 0; i < x.length; i++)
      if (Number.isNaN(x[i])) for (let k = 0; k < observed.length; k++) observed[k] -= at(projected, k, i);
    return observed.reduce((left, total, k) => left - at(vectors, k, j) * total, slope);
  });
}

function squared({ rows, cols, data }: Dense): Dense {
  const squares = dense(rows, cols);
  for (let i = 0; i < data.length; i++) squares.data[i] = data[i] * data[i];
  return squares;
}

/** A loading acts twice: on its column's fit given the scores, and on the scores. */
function loadingSums(vectors: Dense, scores: Dense, centered: Dense, residuals: Dense): Float64Array {
  const totals = crossProduct(scores, residuals).data;
  axpy(totals, 1, crossProduct(multiply(vectors, residuals), centered).data);
  return totals;
}

/** Half the deviance; its slopes in μ and in the vectors; about its curvatures in them; the scores' sums and products. */
export const projectionSlopes = blockSum(
  {
    name: 'projection-slopes',
    reveals:
      "at each trial fit, also outside a fold: the deviance, the scores' moments, and for each column its sums against the scores, the residuals and the fitted variances, in which a rare value's or a large count's few rows weigh most",
    params: projectionParams,
    length: ({ families: { length: d }, vectors: { length: k } }) =>
      1 + 2 * (k + 1) * d + k + triangleLength(k),
    counting: { iterate: ['intercepts', 'vectors'] },
  },
  (cells, centered, params) => {
    const vectors = fromRows(params.vectors);
    const scores = multiply(vectors, centered);
    const residuals = multiply(transpose(vectors), scores);
    const { loss, weights } = intoResiduals(params, cells, residuals);
    return concat([
      [loss],
      interceptSlopes(cells, residuals, vectors),
      loadingSums(vectors, scores, centered, residuals),
      rowSums(weights),
      loadingSums(squared(vectors), squared(scores), squared(centered), weights),
      rowSums(scores),
      packTriangle(gram(scores)),
    ]);
  },
);

/** At H = Σ weight v v': half the deviance, R'1, and the triangle of Tc'R + R'Tc. */
export const residualProducts = blockSum(
  {
    name: 'saturated-residuals',
    reveals:
      "at each trial fit: the deviance, and each column's products with every column's residuals, which say more of the few rows that two rare values share",
    params: projectionParams
      .safeExtend({ weights: numbersSchema })
      .refine(({ vectors, weights }) => weights.length === vectors.length),
    length: ({ families: { length: d } }) => 1 + d + triangleLength(d),
    counting: { iterate: ['intercepts', 'vectors', 'weights'] },
  },
  (cells, centered, params) => {
    const vectors = fromRows(params.vectors);
    const residuals = multiply(transpose(scaleRows(vectors, params.weights)), multiply(vectors, centered));
    const { loss } = intoResiduals(params, cells, residuals);
    const products = crossProduct(centered, residuals);
    axpy(products.data, 1, transpose(products).data);
    return concat([[loss], rowSums(residuals), packTriangle(products)]);
  },
);

/** Each column's zeros and then its other values in the fold, counted no further than the smallest group. */
export const foldCellCounts = defineStatistic({
  name: 'fold-cell-counts',
  reveals: "how many of a column's observed cells in each fold are 0, and how many are not, if few are",
  params: z.strictObject({ columns: columnsSchema, fold: oneFoldSchema }),
  length: ({ columns }) => 2 * columns.length,
  precision: () => COUNTS,
  compute(rows, { columns, fold }) {
    const counts = dense(columns.length, 2);
    for (const { values } of cellBlocks(rows, columns, { fold, others: false }))
      for (const j of columns.keys())
        for (const value of row(values, j))
          if (!Number.isNaN(value)) counts.data[2 * j + Number(value !== 0)]++;
    return counts.data.map((count) => Math.min(count, rows.context.minGroupRows));
  },
});

export const PROJECTION_STATISTICS = [
  ...CELL_STATISTICS,
  saturatedSums,
  saturatedProducts,
  projectionLoss,
  projectionSlopes,
];
