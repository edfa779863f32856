import * as z from 'zod';
import { numbersSchema, range } from '../base/lists.js';
import type { RowBlock } from '../data/rows/reducers.js';
import { BLOCK } from '../data/rows/row-source.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { linkFunctions, linkSlopes } from '../math/bases/link-basis.js';
import { dense, fromRows, row, type Dense } from '../math/linalg/dense.js';
import { multiply } from '../math/linalg/products.js';
import { concat, sum } from '../math/linalg/vector.js';
import { integrateRidge, RIDGES } from '../math/solvers/ridge.js';
import { defineStatistic, matrixSchema } from '../protocol/statistic.js';
import { departureEvidence } from './departure.js';
import {
  glmLengths,
  glmTerms,
  targetSchema,
  targetSeries,
  termsWithIntercept,
  writeGlmTerms,
  type GlmRows,
  type Target,
} from './glm-terms.js';
import { responseKinds } from './response-kinds.js';
import { keptScores, SCORE_SUMS, scoreMoments } from './scores.js';
import { responseCounts } from './slices.js';

/**
 * `whitening` times the scores, less `offsets`, are uncorrelated, with mean 0 and variance 1. They are fewer than the
 * scores if some of those repeat others.
 */
export const standardizerShape = { whitening: matrixSchema, offsets: numbersSchema };
export interface Standardizer {
  whitening: number[][];
  offsets: number[];
}

/** Whether it takes so many scores, and has a coefficient for each of its functions. */
export function linkFits(
  { whitening, offsets }: Standardizer,
  coefficients: readonly number[],
  scores = whitening.at(0)?.length,
): boolean {
  return (
    offsets.length === whitening.length &&
    whitening.every(({ length }) => length === scores) &&
    coefficients.length === linkSlopes(offsets.length).length
  );
}

/** The functions of a link, at these scores. */
export function functionsAt(scores: Dense, { whitening, offsets }: Standardizer): Dense {
  const white = offsets.length > 0 ? multiply(fromRows(whitening), scores) : dense(0, scores.cols);
  offsets.forEach((offset, k) => row(white, k).forEach((value, i, all) => (all[i] = value - offset)));
  return linkFunctions(white);
}

/** `scores` has them as its columns. */
export function linkRows(scores: SiteRows, standardizer: Standardizer, target: Target): GlmRows {
  const columns = range(scores.frame.columns.length);
  function* blocks(): Iterable<RowBlock> {
    for (const block of scores.rowBlocks(columns)) yield block.part(functionsAt(block.x, standardizer));
  }
  const held = scores.count <= BLOCK.mostRows ? [...blocks()] : undefined;
  return {
    family: target.family,
    y: targetSeries(scores.responseSeries, target),
    blocks: () => held ?? blocks(),
  };
}

export const linkSchema = z
  .strictObject({
    scores: z.string(),
    ...standardizerShape,
    target: targetSchema,
    coefficients: numbersSchema,
    dispersion: z.number().positive(),
  })
  .refine((link) => linkFits(link, link.coefficients));

/** To this a site rounds the evidence on its departure. Exact figures at so many ridges could be solved for each site's mean. */
const EVIDENCE_STEP = 0.25;

/** For each typical ridge, the deviance beyond the site's least. */
function coarseEvidence(deviances: readonly number[]): number[] {
  const { deviances: integrated } = integrateRidge(deviances, 0);
  const least = Math.min(...integrated);
  return integrated.map((value) => EVIDENCE_STEP * Math.round((value - least) / EVIDENCE_STEP));
}

const sumsParams = z.strictObject({ link: linkSchema, ownIntercepts: z.boolean() });

export function linkSumLengths({ link, ownIntercepts }: z.infer<typeof sumsParams>): number[] {
  const size = link.coefficients.length;
  return [sum(glmLengths(size, size)), ...(ownIntercepts ? [RIDGES.length, RIDGES.length] : [])];
}

/** A link's terms. With intercepts of their own, the sites add the evidence on how far they depart from it. */
export const linkSums = defineStatistic({
  name: 'link-sums',
  reveals:
    "the response's mean along the model's scores and how the rows spread over them, where a few rows dominate the far ends; with own slices, also how far the sites' links scatter",
  params: sumsParams,
  length: (params) => sum(linkSumLengths(params)),
  precision: () => SCORE_SUMS,
  // Neighbouring functions overlap, so the information counts for its diagonal.
  counting: {
    iterate: ['coefficients', 'dispersion'],
    independent: ({ link }) => 2 * link.coefficients.length,
  },
  compute(rows, { link, ownIntercepts }) {
    const coefficients = Float64Array.from(link.coefficients);
    const own = linkRows(keptScores(rows, link.scores), link, link.target);
    if (!ownIntercepts) return writeGlmTerms(glmTerms(own, coefficients));
    if (rows.count === 0) return new Float64Array(sum(linkSumLengths({ link, ownIntercepts })));
    const terms = termsWithIntercept(own, coefficients);
    const { intercept, shape } = departureEvidence(own.family, terms.own(), { ...link, coefficients });
    return concat([writeGlmTerms(terms.sent), coarseEvidence(intercept), coarseEvidence(shape)]);
  },
});

export const LINK_STATISTICS = [responseKinds, responseCounts, scoreMoments, linkSums];
