/** The sums of a generalised linear model on any functions of a row, of which the first is the constant 1. */
import * as z from 'zod';
import { numbersSchema, range } from '../base/lists.js';
import { responseScaleSchema } from '../data/response.js';
import { sumBlocks, type RowBlock } from '../data/rows/reducers.js';
import type { Series } from '../data/series/contracts.js';
import { ConvertedSeries, eachValue } from '../data/series/series.js';
import {
  at,
  dense,
  packTriangle,
  row,
  rowRange,
  tabulate,
  triangleLength,
  unpackTriangle,
  type Dense,
} from '../math/linalg/dense.js';
import { apply, multiply } from '../math/linalg/products.js';
import { axpy, clamp, concat, dot, split } from '../math/linalg/vector.js';
import { FAMILIES, familySchema, type FamilyName } from '../math/special/families.js';

/** What a model explains: a number, a count over its mean, a response of 0 and 1, or whether a row is in class `level`. */
export const targetSchema = responseScaleSchema.extend({
  family: familySchema,
  level: z.int().nonnegative().optional(),
  /** The response counts as the nearest of these, so that no sum rests on the few rows with another value. */
  values: numbersSchema.optional(),
});
export type Target = z.infer<typeof targetSchema>;

export function targetSeries(response: Series, { level, values, mean, scale }: Target): Series {
  const nearest = (y: number): number =>
    values?.reduce((best, value) => (Math.abs(value - y) < Math.abs(best - y) ? value : best)) ?? y;
  return new ConvertedSeries(
    response,
    eachValue((y) => (level === undefined ? (nearest(y) - mean) / scale : Number(y === level))),
  );
}

/** Keeps a chance off 0 and 1, and a count finite. */
const MAX_PREDICTOR = 20;

export function meanAt(family: FamilyName, predictor: number): number {
  return family === 'gaussian'
    ? predictor
    : FAMILIES[family].mean(clamp(predictor, -MAX_PREDICTOR, MAX_PREDICTOR));
}

export function varianceAt(family: FamilyName, mean: number): number {
  return family === 'gaussian' ? 1 : family === 'poisson' ? mean : mean * (1 - mean);
}

/** A site's rows, as a model sees them. */
export interface GlmRows {
  family: FamilyName;
  y: Series;
  blocks: () => Iterable<RowBlock>;
}

/** The quadratic model of the deviance about some coefficients. */
export interface GlmTerms {
  rows: number;
  deviance: number;
  /** Pearson's statistic. */
  squares: number;
  score: Float64Array;
  /** Of the first so many functions. */
  information: Dense;
}

export function glmLengths(functions: number, covered: number): number[] {
  return [3, functions, triangleLength(covered)];
}

export function readGlmTerms(sums: Float64Array, functions: number, covered: number): GlmTerms {
  const [[rows, deviance, squares], score, information] = split(sums, glmLengths(functions, covered));
  return { rows, deviance, squares, score, information: unpackTriangle(information, covered) };
}

export function writeGlmTerms({ rows, deviance, squares, score, information }: GlmTerms): Float64Array {
  return concat([[rows, deviance, squares], score, packTriangle(information)]);
}

/** Functions beyond the coefficients have none. */
export function predictorOf({ x }: RowBlock, coefficients: Float64Array): Float64Array {
  return multiply(dense(1, coefficients.length, coefficients), rowRange(x, 0, coefficients.length)).data;
}

export function glmTerms(
  { family, y, blocks }: GlmRows,
  coefficients: Float64Array,
  covered?: number,
): GlmTerms {
  let functions = 0;
  const sums = sumBlocks(blocks(), (block) => {
    const { x } = block;
    const [given, predictor] = [block.read(y), predictorOf(block, coefficients)];
    const [residuals, variances, deviances, squares] = range(4).map(() => new Float64Array(x.cols));
    for (let i = 0; i < x.cols; i++) {
      const mean = meanAt(family, predictor[i]);
      residuals[i] = given[i] - mean;
      variances[i] = varianceAt(family, mean);
      squares[i] = (residuals[i] * residuals[i]) / variances[i];
      if (family === 'gaussian') deviances[i] = squares[i];
      else if (family === 'bernoulli') deviances[i] = -2 * Math.log(given[i] ? mean : 1 - mean);
      else deviances[i] = 2 * ((given[i] && given[i] * Math.log(given[i] / mean)) - residuals[i]);
    }
    functions = x.rows;
    const information = block.triangle(
      rowRange(x, 0, covered ?? x.rows),
      family === 'gaussian' ? undefined : variances,
    );
    return [
      block.total(row(x, 0)),
      block.total(deviances),
      block.total(squares),
      block.cross(residuals),
      information,
    ];
  });
  return readGlmTerms(sums, functions, covered ?? functions);
}

/** The same quadratic model, about the coefficients less `shift`. */
export function shiftedTerms(terms: GlmTerms, shift: Float64Array): GlmTerms {
  const pull = apply(terms.information, shift);
  const change = 2 * dot(shift, terms.score) + dot(shift, pull);
  axpy(pull, 1, terms.score);
  return { ...terms, deviance: terms.deviance + change, squares: terms.squares + change, score: pull };
}

/** The model in all but the constant, whose coefficient follows at its best under this ridge. */
export function withoutConstant(
  { rows, deviance, squares, score, information }: GlmTerms,
  ridge = 0,
): GlmTerms {
  const [first, size] = [row(information, 0), information.rows - 1];
  const pivot = first[0] + ridge;
  const gain = score[0] ** 2 / pivot;
  return {
    rows,
    deviance: deviance - gain,
    squares: squares - gain,
    score: score.subarray(1).map((value, j) => value - ((first[j + 1] ?? 0) * score[0]) / pivot),
    information: tabulate(
      size,
      size,
      (i, j) => at(information, i + 1, j + 1) - (first[i + 1] * first[j + 1]) / pivot,
    ),
  };
}

/** A site's own intercept is drawn this little towards the common one, which keeps it finite at a site without a case. */
export const INTERCEPT_RIDGE = 0.1;
const INTERCEPT_STEPS = { most: 60, longest: 2, settled: 1e-10 };

/** What the site adds to the common constant. It stays at the site. */
export function ownIntercept({ family, y, blocks }: GlmRows, coefficients: Float64Array): number {
  const parts = Array.from(blocks(), (block) => ({
    block: block.part(dense(0, block.x.cols)),
    predictor: predictorOf(block, coefficients),
    observed: block.total(block.read(y)),
  }));
  let intercept = 0;
  for (let step = 0; step < INTERCEPT_STEPS.most; step++) {
    let [score, information] = [-INTERCEPT_RIDGE * intercept, INTERCEPT_RIDGE];
    for (const { block, predictor, observed } of parts) {
      const means = predictor.map((value) => meanAt(family, value + intercept));
      score += observed - block.total(means);
      information += block.total(means.map((mean) => varianceAt(family, mean)));
    }
    if (family === 'gaussian') return score / information;
    intercept += clamp(score / information, -INTERCEPT_STEPS.longest, INTERCEPT_STEPS.longest);
    if (Math.abs(score / information) < INTERCEPT_STEPS.settled) break;
  }
  return intercept;
}

/**
 * The terms of a site that has an intercept of its own. `sent` are in the common coefficients, with that intercept at its
 * best, and `own` are about the common coefficients without it.
 */
export function termsWithIntercept(
  rows: GlmRows,
  coefficients: Float64Array,
  covered?: number,
): { sent: GlmTerms; own: () => GlmTerms } {
  const intercept = ownIntercept(rows, coefficients);
  const terms = glmTerms(rows, coefficients.with(0, coefficients[0] + intercept), covered);
  const { rows: size } = terms.information;
  const first = row(terms.information, 0);
  const information = tabulate(
    size,
    size,
    (i, j) => at(terms.information, i, j) - (first[i] * first[j]) / (first[0] + INTERCEPT_RIDGE),
  );
  return {
    sent: { ...terms, rows: terms.rows - 1, information },
    own: () => shiftedTerms(terms, new Float64Array(size).with(0, intercept)),
  };
}
