/** Scores that a site works out once and keeps, for the sums that fit a link on them. */
import * as z from 'zod';
import { hashText } from '../base/hex.js';
import { columnsSchema, numbersSchema, range } from '../base/lists.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { solveLower } from '../math/linalg/cholesky.js';
import {
  dense,
  fromRows,
  rowRange,
  stack,
  triangleLength,
  unpackTriangle,
  withOnes,
  type Dense,
} from '../math/linalg/dense.js';
import { multiply } from '../math/linalg/products.js';
import { concat, dot } from '../math/linalg/vector.js';
import { project, projectionShape, projectionTakes } from '../math/maps/projection.js';
import type { FamilyName } from '../math/special/families.js';
import type { Precision } from '../protocol/ring.js';
import { defineStatistic, matrixSchema } from '../protocol/statistic.js';
import {
  meanAt,
  ownIntercept,
  predictorOf,
  targetSchema,
  targetSeries,
  varianceAt,
  type GlmRows,
  type Target,
} from './glm-terms.js';
import { shelvedSeries } from './mapped-rows.js';

/** A penalised regression on the scorer's columns. Each row is scored as if that had been fitted without it. */
const leftOutSchema = z.strictObject({
  target: targetSchema,
  intercept: z.number(),
  ownIntercepts: z.boolean(),
  /** The triangle of the Cholesky factor of its penalised information. */
  factor: numbersSchema,
});

const scorerSchema = z
  .union([
    z.strictObject({ columns: columnsSchema, directions: matrixSchema, leftOut: leftOutSchema.optional() }),
    z.strictObject({ columns: columnsSchema, ...projectionShape }),
  ])
  .refine((scorer) =>
    'map' in scorer
      ? projectionTakes(scorer, scorer.columns.length)
      : scorer.directions.every(({ length }) => length === scorer.columns.length) &&
        (!scorer.leftOut ||
          (scorer.directions.length === 1 &&
            scorer.leftOut.factor.length === triangleLength(scorer.columns.length))),
  );
export type Scorer = z.infer<typeof scorerSchema>;

export function scoreCount(scorer: Scorer): number {
  return ('map' in scorer ? scorer.weights : scorer.directions).length;
}

/** Later requests name the scores by this, so that the guards can tell one model's sums from another's. */
function keyOf(key: string): string {
  return `scores:${key}`;
}

export function scoresKey(scorer: Scorer): string {
  return hashText(JSON.stringify(scorerSchema.parse(scorer))).slice(0, 16);
}

/** A leverage counts for no more than this, since one Newton step says little of a row that decides its own fit. */
export const MAX_LEVERAGE = 0.9;

/** How far a row's predictor moves when the row is left out, by one Newton step (Rad and Maleki 2020). */
export function leftOutShift(family: FamilyName, y: number, predictor: number, spread: number): number {
  const mean = meanAt(family, predictor);
  const variance = varianceAt(family, mean);
  const leverage = Math.min(MAX_LEVERAGE, spread * variance);
  return (((mean - y) / variance) * leverage) / (1 - leverage);
}

/** The rows of a regression on these columns. */
export function regressionRows(rows: SiteRows, columns: readonly number[], target: Target): GlmRows {
  return {
    family: target.family,
    y: targetSeries(rows.responseSeries, target),
    *blocks() {
      for (const block of rows.rowBlocks(columns))
        yield block.part(stack(withOnes(dense(0, block.x.cols)), block.x));
    },
  };
}

function* scoreBlocks(rows: SiteRows, scorer: Scorer): Iterable<Dense> {
  const { columns } = scorer;
  const offsets = rows.centreOffsets(columns);
  const pooled = ({ rows: count, cols, data }: Dense): Dense => {
    for (let j = 0; j < count; j++)
      if (offsets[j] !== 0) for (let i = j * cols; i < (j + 1) * cols; i++) data[i] += offsets[j];
    return dense(count, cols, data);
  };
  if ('map' in scorer) {
    for (const { values } of rows.tableBlocks(columns)) yield project(scorer, pooled(values));
    return;
  }
  const { leftOut } = scorer;
  const directions = fromRows(scorer.directions, columns.length);
  if (!leftOut) {
    for (const { values } of rows.tableBlocks(columns)) yield multiply(directions, pooled(values));
    return;
  }
  const regression = regressionRows(rows, columns, leftOut.target);
  const coefficients = concat([[leftOut.intercept], directions.data]);
  if (leftOut.ownIntercepts) coefficients[0] += ownIntercept(regression, coefficients);
  const factor = unpackTriangle(leftOut.factor, columns.length);
  const shift = dot(directions.data, offsets) - coefficients[0];
  for (const block of regression.blocks()) {
    const [y, spreads] = [
      block.read(regression.y),
      columnSquaresOf(solveLower(factor, rowRange(block.x, 1, block.x.rows))),
    ];
    const scores = predictorOf(block, coefficients).map(
      (predictor, i) => predictor + shift + leftOutShift(regression.family, y[i], predictor, spreads[i]),
    );
    yield dense(1, scores.length, scores);
  }
}

/** The squared length of each column. */
export function columnSquaresOf({ rows, cols, data }: Dense): Float64Array {
  const squares = new Float64Array(cols);
  for (let j = 0; j < rows; j++) for (let i = 0; i < cols; i++) squares[i] += data[j * cols + i] ** 2;
  return squares;
}

/** The scores, as the columns of a site with the same responses. */
export function keptScores(rows: SiteRows, key: string): SiteRows {
  return rows.recall(keyOf(key));
}

/** Scores and responses are in no known range: under `within`, sites may lie far apart. */
export const SCORE_SUMS: Precision = { bound: 2 ** 100, step: 1e-16 };

/** Keeps the scores under this key, and gives what {@link scoreMoments} does. */
export function keepScores(
  rows: SiteRows,
  key: string,
  count: number,
  blocks: Iterable<Dense>,
  total: number,
): Float64Array {
  const scores = rows.remember(keyOf(key), () =>
    rows.withColumns(count > 0 ? shelvedSeries(rows, count, blocks) : []),
  );
  return scores.sum(range(count), (block) => [block.sums(), block.triangle()], total);
}

/** The scores' means about the pooled centre, then the triangle of their mean products. */
export const scoreMoments = defineStatistic({
  name: 'score-moments',
  reveals: "the means and covariances of a model's scores",
  params: z.strictObject({ scorer: scorerSchema, total: z.int().positive() }),
  length: ({ scorer }) => scoreCount(scorer) + triangleLength(scoreCount(scorer)),
  precision: () => SCORE_SUMS,
  changesState: true,
  compute: (rows, { scorer, total }) =>
    keepScores(rows, scoresKey(scorer), scoreCount(scorer), scoreBlocks(rows, scorer), total),
});
