import * as z from 'zod';
import { choleskySolve } from '../linalg/cholesky.js';
import { dense, fromRows, rowRange, type Dense } from '../linalg/dense.js';
import { apply, combineRows, gram, multiply } from '../linalg/products.js';
import { axpy, dot } from '../linalg/vector.js';
import { linkBasis, MAX_LINK_DIMENSION } from '../numeric/link-basis.js';
import { integrateRidge, ridgeFactor, ridgeProfile, RIDGES } from '../numeric/ridge.js';
import { ConvertedSeries, eachValue, slice, type Series } from '../series/series.js';
import { normalScores } from './normal-scores.js';
import type { SiteRows } from './site-rows.js';
import { ownSlices, ownSlicingSchema, sharedSlicingSchema, sliceOf } from './slices.js';

/** What the link explains: the site's own normal scores, or a pooled score for each shared slice. */
const linkTargetSchema = z.union([
  z.strictObject({ own: ownSlicingSchema }),
  z.strictObject({ shared: sharedSlicingSchema, scores: z.array(z.number()) }),
]);
export type LinkTarget = z.infer<typeof linkTargetSchema>;

/**
 * The model z = f(B x) + f_i(B x) + noise. The coordinator gives the directions B and the common link f.
 * With its own scores, a site fits its departure f_i by ridge regression, and f_i stays at the site.
 */
export const linkModelSchema = z
  .strictObject({
    target: linkTargetSchema,
    active: z.array(z.int().nonnegative()),
    directions: z.array(z.array(z.number())).max(MAX_LINK_DIMENSION),
    common: z.array(z.number()),
    /** The sites' typical ridge, as an index into {@link RIDGES}. */
    ridge: z.int().min(0).lt(RIDGES.length),
  })
  .refine(
    ({ active, directions, common }) =>
      common.length === linkBasis(directions.length).size &&
      directions.every((direction) => direction.length === active.length),
  );
export type LinkModel = z.infer<typeof linkModelSchema>;

export interface SiteLink {
  model: LinkModel;
  target: Series;
  /** Of the common link and the site's departure together. */
  coefficients: Float64Array;
  /** 1 with shared slices, where the coordinator pools the variance. */
  variance: number;
  /** Present where the site fits a departure. */
  own?: { deviances: number[]; factor: Dense };
}

export interface LinkBlock {
  /** The columns that were asked for. */
  x: Dense;
  scores: Dense;
  features: Dense;
  residual: Float64Array;
}

/** Undefined at a site whose response does not fill two groups: such a site sends zeros. */
export function fitLink(rows: SiteRows, model: LinkModel): SiteLink | undefined {
  const coefficients = Float64Array.from(model.common);
  if ('shared' in model.target) {
    const { shared, scores } = model.target;
    const target = new ConvertedSeries(
      rows.responseSeries,
      eachValue((value) => scores[sliceOf(shared, value)]),
    );
    return { model, target, coefficients, variance: 1 };
  }
  if (ownSlices(rows, model.target.own).counts.length < 2) return undefined;
  const common = { model, target: normalScores(rows), coefficients, variance: 1 };
  const { size } = linkBasis(model.directions.length);
  const sums = { gram: dense(size, size), cross: new Float64Array(size), squares: 0 };
  for (const { features, residual } of linkBlocks(rows, common, [])) {
    axpy(sums.gram.data, 1, gram(features).data);
    axpy(sums.cross, 1, apply(features, residual));
    sums.squares += dot(residual, residual);
  }
  const profile = ridgeProfile(sums);
  const { deviances, ridge } = integrateRidge(profile.deviances, model.ridge);
  const factor = ridgeFactor(sums.gram, RIDGES[ridge]);
  axpy(coefficients, 1, choleskySolve(factor, sums.cross));
  return { ...common, variance: profile.variances[ridge], own: { deviances, factor } };
}

export function* linkBlocks(rows: SiteRows, link: SiteLink, columns: readonly number[]): Iterable<LinkBlock> {
  const { active, directions } = link.model;
  const basis = fromRows(directions, active.length);
  for (const { values, start } of rows.blocks([...active, ...columns])) {
    const scores = multiply(basis, rowRange(values, 0, active.length));
    const features = linkBasis(basis.rows).evaluate(scores);
    const residual = slice(link.target, start, values.cols);
    axpy(residual, -1, combineRows(features, link.coefficients));
    yield { x: rowRange(values, active.length, values.rows), scores, features, residual };
  }
}
