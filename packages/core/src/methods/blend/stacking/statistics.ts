import * as z from 'zod';
import { hashText } from '../../../base/hex.js';
import { columnsSchema, numbersSchema } from '../../../base/lists.js';
import { sumBlocks, type RowBlock } from '../../../data/rows/reducers.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { solveLower } from '../../../math/linalg/cholesky.js';
import {
  at,
  dense,
  pickRows,
  rowRange,
  stack,
  tabulate,
  triangleLength,
  unpackTriangle,
  withOnes,
  type Dense,
} from '../../../math/linalg/dense.js';
import { sum } from '../../../math/linalg/vector.js';
import { featureBlocks } from '../../../math/maps/projection.js';
import { smooth, smoothSchema } from '../../../math/maps/smooth.js';
import { defineStatistic, SLOW_STEP } from '../../../protocol/statistic.js';
import {
  glmLengths,
  glmTerms,
  INTERCEPT_RIDGE,
  meanAt,
  ownIntercept,
  predictorOf,
  targetSchema,
  targetSeries,
  termsWithIntercept,
  varianceAt,
  writeGlmTerms,
  type GlmRows,
} from '../../../statistics/glm-terms.js';
import { columnSquaresOf, keepScores, leftOutShift, SCORE_SUMS } from '../../../statistics/scores.js';

/** A regression on a constant and some features of a map. */
const regressionSchema = z.strictObject({
  columns: columnsSchema,
  map: smoothSchema,
  features: z.array(z.int().nonnegative()).min(1),
  target: targetSchema,
  /** The constant's, then the features'. */
  coefficients: numbersSchema,
  ownIntercepts: z.boolean(),
});
export type SmoothRegression = z.infer<typeof regressionSchema>;

function isWhole({ columns, map, features, coefficients }: SmoothRegression): boolean {
  const size = smooth.size(map);
  return (
    smooth.takes(map, columns.length) &&
    features.every((feature) => feature < size) &&
    coefficients.length === 1 + features.length
  );
}

/** The multiplications that a row's features take. */
function featureWork({ columns, map }: SmoothRegression): number {
  return smooth.size(map) * (SLOW_STEP + columns.length);
}

/** A site that has no more features than this in all works them out once for a sum, and not for each pass over its rows. */
const HELD_CELLS = 2 ** 21;

/** The columns are about their pooled means, so that a curve means the same at every site. */
function smoothRows(rows: SiteRows, { columns, map, features, target }: SmoothRegression): GlmRows {
  const offsets = rows.centreOffsets(columns);
  function* blocks(): Iterable<RowBlock> {
    for (const block of rows.rowBlocks(columns)) {
      const { x } = block;
      const inputs = tabulate(x.rows, x.cols, (j, i) => at(x, j, i) + offsets[j]);
      if (x.cols === 0) yield block.part(dense(1 + features.length, 0));
      for (const [all, start] of featureBlocks(map, inputs))
        yield block.part(stack(withOnes(dense(0, all.cols)), pickRows(all, features)), start);
    }
  }
  const held = rows.count * features.length <= HELD_CELLS ? [...blocks()] : undefined;
  return {
    family: target.family,
    y: targetSeries(rows.responseSeries, target),
    blocks: () => held ?? blocks(),
  };
}

const termsParams = regressionSchema.extend({ information: z.boolean() }).refine(isWhole);

/** The functions that the information covers: all, or the constant alone. */
export function coveredBy({ information, coefficients }: z.infer<typeof termsParams>): number {
  return information ? coefficients.length : 1;
}

function termsLength(params: z.infer<typeof termsParams>): number {
  return sum(glmLengths(params.coefficients.length, coveredBy(params)));
}

export const smoothTerms = defineStatistic({
  name: 'smooth-terms',
  reveals:
    "at each step of a regression on smooth functions of the columns: its deviance and each function's covariance with its residuals; at a few steps also the functions' weighted products, which are blurred scatter plots in which a row far from all others can show",
  params: termsParams,
  length: termsLength,
  precision: () => SCORE_SUMS,
  work: (params, rows) => rows * (3 * featureWork(params) + termsLength(params)),
  counting: { iterate: ['coefficients'] },
  compute(rows, params) {
    const [regression, coefficients] = [smoothRows(rows, params), Float64Array.from(params.coefficients)];
    if (!params.ownIntercepts || rows.count === 0)
      return writeGlmTerms(glmTerms(regression, coefficients, coveredBy(params)));
    const { sent } = termsWithIntercept(regression, coefficients, coveredBy(params));
    // With the intercept's penalty the score is the deviance's own slope, as a search along a line needs.
    return writeGlmTerms({ ...sent, deviance: sent.deviance + sent.score[0] ** 2 / INTERCEPT_RIDGE });
  },
});

const scoresParams = regressionSchema
  .extend({
    /** The triangle of the Cholesky factor of the penalised information. */
    factor: numbersSchema,
    total: z.int().positive(),
  })
  .refine((params) => isWhole(params) && params.factor.length === triangleLength(params.coefficients.length));
type ScoresParams = z.infer<typeof scoresParams>;

export function smoothScoresKey(params: ScoresParams): string {
  return hashText(JSON.stringify(scoresParams.parse(params))).slice(0, 16);
}

/** The functions' means over the site's rows, each weighted by the family's variance. */
function weightedMeans({ family, blocks }: GlmRows, coefficients: Float64Array): Float64Array {
  const sums = sumBlocks(blocks(), (block) =>
    block.cross(
      predictorOf(block, coefficients).map((predictor) => varianceAt(family, meanAt(family, predictor))),
    ),
  );
  return sums.map((value) => value / sums[0]);
}

/** Each row's predictor without its constant, as if the regression had been fitted without the row. */
export function* leftOutScores(rows: SiteRows, params: ScoresParams): Iterable<Dense> {
  if (rows.count === 0) return;
  const regression = smoothRows(rows, params);
  const coefficients = Float64Array.from(params.coefficients);
  if (params.ownIntercepts) coefficients[0] += ownIntercept(regression, coefficients);
  // A site's own intercept follows the slopes, so they see a row only as it differs from the site's others.
  const centre = params.ownIntercepts
    ? weightedMeans(regression, coefficients)
    : new Float64Array(coefficients.length);
  const factor = unpackTriangle(params.factor, coefficients.length);
  for (const block of regression.blocks()) {
    const [{ x }, y] = [block, block.read(regression.y)];
    const white = solveLower(
      factor,
      tabulate(x.rows, x.cols, (j, i) => at(x, j, i) - centre[j]),
    );
    // The constant's leverage would put the row's own response into its score. The link pays for a constant.
    const spreads = columnSquaresOf(rowRange(white, 1, white.rows));
    const scores = predictorOf(block, coefficients).map(
      (predictor, i) =>
        predictor - coefficients[0] + leftOutShift(regression.family, y[i], predictor, spreads[i]),
    );
    yield dense(1, scores.length, scores);
  }
}

export const smoothScores = defineStatistic({
  name: 'smooth-scores',
  reveals: 'the mean and variance of the score of a regression on smooth functions of the columns',
  params: scoresParams,
  length: () => 2,
  precision: () => SCORE_SUMS,
  work: (params, rows) => rows * (3 * featureWork(params) + params.factor.length),
  changesState: true,
  compute: (rows, params) =>
    keepScores(rows, smoothScoresKey(params), 1, leftOutScores(rows, params), params.total),
});
