import * as z from 'zod';
import { columnsSchema, numbersSchema } from '../../../base/lists.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import type { Series } from '../../../data/series/contracts.js';
import { ConvertedSeries, eachValue } from '../../../data/series/series.js';
import { linkBasis, MAX_LINK_DIMENSION } from '../../../math/bases/link-basis.js';
import { borrow, giveBack } from '../../../math/linalg/buffers.js';
import { choleskySolve } from '../../../math/linalg/cholesky.js';
import { at, dense, fromRows, row, rowRange, type Dense } from '../../../math/linalg/dense.js';
import { gram, multiply } from '../../../math/linalg/products.js';
import { axpy, copyNumbers } from '../../../math/linalg/vector.js';
import { integrateRidge, ridgeFactor, ridgeProfile, RIDGES } from '../../../math/solvers/ridge.js';
import { ownSlices, ownSlicingSchema, sharedSlicingSchema, sliceOf } from '../../../statistics/slicing.js';
import { normalScores } from './normal-scores.js';

/** What the link explains: the site's own normal scores, or a pooled score for each shared slice. */
const linkTargetSchema = z.union([
  z.strictObject({ own: ownSlicingSchema }),
  z.strictObject({ shared: sharedSlicingSchema, scores: numbersSchema }),
]);
export type LinkTarget = z.infer<typeof linkTargetSchema>;

/**
 * The model z = f(B x) + f_i(B x) + noise. The coordinator gives the directions B and the common link f.
 * With its own scores, a site fits its departure f_i by ridge regression, and f_i stays at the site.
 */
export const linkModelSchema = z
  .strictObject({
    target: linkTargetSchema,
    active: columnsSchema,
    directions: z.array(numbersSchema).max(MAX_LINK_DIMENSION),
    common: numbersSchema,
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

interface LinkBlock {
  /** The columns that were asked for. */
  x: Dense;
  scores: Dense;
  features: Dense;
  residual: Float64Array;
  /** The features, then room for the caller, then the residual. */
  design: Dense;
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
  const products = dense(size + 1, size + 1);
  for (const { design } of linkBlocks(rows, common, [])) axpy(products.data, 1, gram(design).data);
  const { rest, cross, squares } = withoutResidual(products);
  const sums = { gram: rest, cross, squares };
  const profile = ridgeProfile(sums);
  const { deviances, ridge } = integrateRidge(profile.deviances, model.ridge);
  const factor = ridgeFactor(sums.gram, RIDGES[ridge]);
  axpy(coefficients, 1, choleskySolve(factor, sums.cross));
  return { ...common, variance: profile.variances[ridge], own: { deviances, factor } };
}

/** Parts the products of a {@link LinkBlock}'s design into those without the residual, with it, and of it. */
export function withoutResidual(products: Dense): { rest: Dense; cross: Float64Array; squares: number } {
  const last = products.rows - 1;
  const rest = dense(last, last);
  for (let i = 0; i < last; i++) copyNumbers(products.data, i * products.cols, last, rest.data, i * last);
  return { rest, cross: row(products, last).subarray(0, last), squares: at(products, last, last) };
}

/** Each block overwrites the last. `room` is the number of rows of the design that the caller fills. */
export function* linkBlocks(
  rows: SiteRows,
  link: SiteLink,
  columns: readonly number[],
  room = 0,
): Iterable<LinkBlock> {
  const { active, directions } = link.model;
  const [basis, functions] = [fromRows(directions, active.length), linkBasis(directions.length)];
  const height = functions.size + room + 1;
  let buffer: Float64Array | undefined;
  try {
    for (const { values, start } of rows.blocks(active.concat(columns))) {
      buffer ??= borrow(height * values.cols);
      const design = dense(height, values.cols, buffer.subarray(0, height * values.cols));
      const scores = multiply(basis, rowRange(values, 0, active.length));
      const features = functions.evaluate(scores, rowRange(design, 0, functions.size).data);
      const residual = row(design, height - 1);
      link.target.read(start, values.cols, residual, 0);
      axpy(residual, -1, multiply(dense(1, functions.size, link.coefficients), features).data);
      yield { x: rowRange(values, active.length, values.rows), scores, features, residual, design };
    }
  } finally {
    if (buffer) giveBack(buffer);
  }
}
