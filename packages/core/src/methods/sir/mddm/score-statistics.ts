import * as z from 'zod';
import { columnsSchema, numbersSchema } from '../../../base/lists.js';
import type { Term } from '../../../data/rows/reducers.js';
import { dense, fromRows, withOnes, type Dense } from '../../../math/linalg/dense.js';
import { multiply } from '../../../math/linalg/products.js';
import { concat, sum } from '../../../math/linalg/vector.js';
import { COUNTS, defineStatistic, matrixSchema, momentParams, MOMENTS } from '../../../protocol/statistic.js';
import { PAIR_STEP } from '../../../statistics/distance-correlation.js';
import {
  basisBlock,
  basisBound,
  basisSchema,
  basisSize,
  contrasts,
  countNearest,
  diameterBound,
  distancesTo,
  pointsSchema,
} from './site-landmarks.js';

/** Several fits, each with its directions over the columns, and landmarks among their scores. */
const scoreParams = z.strictObject({
  columns: columnsSchema,
  fits: z.array(matrixSchema),
  points: pointsSchema,
});
type ScoreParams = z.infer<typeof scoreParams>;

function fitsAgree({ columns, fits, points }: ScoreParams): boolean {
  return fits.every(
    (fit) => fit.length === points[0]?.length && fit.every(({ length }) => length === columns.length),
  );
}

function scoreWork({ columns, fits, points }: ScoreParams, rows: number): number {
  return rows * fits.flat().length * (columns.length + points.length * PAIR_STEP);
}

/** Fits by landmarks. */
export const scoreCounts = defineStatistic({
  name: 'score-counts',
  reveals: "a histogram of each candidate fit's scores",
  params: scoreParams.refine(fitsAgree),
  length: ({ fits, points }) => fits.length * points.length,
  precision: () => COUNTS,
  work: scoreWork,
  compute: (rows, { columns, fits, points }) =>
    rows.sum(columns, ({ x }) =>
      fits.map((fit) => countNearest(distancesTo(points, multiply(fromRows(fit), x)))),
    ),
});

/** A feature of the scores is a row of `weights` times their distances to the points. */
const featureParams = scoreParams.extend({ weights: matrixSchema.min(1), total: momentParams.shape.total });
type FeatureParams = z.infer<typeof featureParams>;

function featuresAgree(params: FeatureParams): boolean {
  return fitsAgree(params) && params.weights.every(({ length }) => length === params.points.length);
}

function featureCount({ fits, weights }: FeatureParams): number {
  return fits.length * weights.length;
}

function featureBound({ points, weights }: FeatureParams): number {
  return diameterBound(points) * Math.max(1, ...weights.map((each) => sum(each.map(Math.abs))));
}

/** Each fit's features in turn, by rows. */
function scoreFeatures(params: FeatureParams, x: Dense): Dense {
  const { fits, points, weights } = params;
  const parts = fits.map(
    (fit) => multiply(fromRows(weights), contrasts(distancesTo(points, multiply(fromRows(fit), x)))).data,
  );
  return dense(featureCount(params), x.cols, concat(parts));
}

export const scoreFeatureMeans = defineStatistic({
  name: 'score-feature-means',
  reveals: "the means of a few smooth functions of each candidate fit's scores",
  params: featureParams.refine(featuresAgree),
  length: featureCount,
  precision: (params) => ({ ...MOMENTS, bound: 2 * featureBound(params) }),
  work: (params, rows) => scoreWork(params, rows) + rows * featureCount(params) * params.points.length,
  compute(rows, params) {
    const term: Term = (block) =>
      block.cross(scoreFeatures(params, block.x), withOnes(dense(0, block.x.cols)));
    return rows.sum(params.columns, term, params.total);
  },
});

/** Features by the basis. The site centres the features, since a ramp's own mean would show the few responses on it. */
export const scoreLandmarkSums = defineStatistic({
  name: 'score-landmark-sums',
  reveals:
    "the covariances of a few smooth functions of each candidate fit's scores with the responses' distances to public points",
  params: featureParams
    .extend({ means: numbersSchema, basis: basisSchema })
    .refine((params) => featuresAgree(params) && params.means.length === featureCount(params)),
  length: (params) => featureCount(params) * basisSize(params.basis),
  precision: (params) => ({ ...MOMENTS, bound: 4 * featureBound(params) * basisBound(params.basis) }),
  work: (params, rows) => scoreWork(params, rows) + rows * featureCount(params) * params.points.length,
  compute(rows, params) {
    const term: Term = (block) => {
      const { x, start } = block;
      const features = scoreFeatures(params, x);
      params.means.forEach((mean, k) => {
        for (let i = 0; i < x.cols; i++) features.data[k * x.cols + i] -= mean;
      });
      return block.cross(features, basisBlock(rows, params.basis, start, x.cols));
    };
    return rows.sum(params.columns, term, params.total);
  },
});
