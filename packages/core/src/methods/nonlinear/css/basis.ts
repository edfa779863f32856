import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { classCount, scaleOf, type ResponseScale } from '../../../data/response.js';
import { solveLower, tryCholesky } from '../../../math/linalg/cholesky.js';
import {
  at,
  fromRows,
  identity,
  row,
  rowRange,
  submatrix,
  tabulate,
  toRows,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { apply, combineRows, multiply } from '../../../math/linalg/products.js';
import { clamp } from '../../../math/linalg/vector.js';
import type { SharedSlicing } from '../../../statistics/slicing.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { pooledSlices } from '../../../toolkit/slicing.js';
import type { CssOptions } from './options.js';
import { featureCount, type ResponseFeatures, type ResponseMap } from './response-features.js';
import { responseFeatureMoments } from './statistics.js';

/** Neighbouring bells are nearly collinear, so the tests use only this many smooth contrasts of them. */
const TESTED_CONTRASTS = 5;
/** A feature with less than this share of its own, beside those before it, is rounding. */
const DISTINCT = 1e-10;
/** The least by default, in standard deviations of the response. */
const BELL_WIDTH = 0.2;
/** The slices by default: one for so many rows, within limits. */
const SLICES = { sir: { rowsEach: 20, least: 4, most: 10 }, kir: { rowsEach: 10, least: 5, most: 22 } };

interface Basis {
  /** h, centred. */
  response: ResponseMap;
  /** The covariance of the leading entries of h, which the tests use. */
  tested: Dense;
  /** What a start regresses on the columns. */
  target: ResponseMap;
}

function unitsOf({ response }: FitContext): ResponseScale {
  return scaleOf(response) ?? { mean: 0, scale: classCount(response) ?? 1 };
}

/** The features' means, and the second moments of their combinations with each other and with the response. */
async function momentsOf(
  context: FitContext,
  features: ResponseFeatures,
  weights: Dense,
): Promise<{ means: Float64Array; second: Dense; cross: Float64Array }> {
  const response = { features, weights: toRows(weights) };
  const params = { total: context.rows, response, ...unitsOf(context) };
  const totals = await context.federation.sum(responseFeatureMoments, params);
  const all = unpackTriangle(totals.subarray(weights.cols), 1 + weights.rows);
  const places = range(weights.rows).map((l) => l + 1);
  return {
    means: totals.subarray(0, weights.cols),
    second: submatrix(all, places),
    cross: row(all, 0).subarray(1),
  };
}

/** Orthonormal features, whose target is the response's projection on them, so that a start needs no other function of it. */
async function orthonormal(context: FitContext, features: ResponseFeatures): Promise<Basis> {
  const count = featureCount(features);
  const { second, cross } = await momentsOf(context, features, identity(count));
  const factor = tryCholesky(second);
  if (!factor || range(count).some((l) => at(factor, l, l) ** 2 < DISTINCT * at(second, l, l))) {
    throw new InputError(
      'bad-data',
      'The powers of the response are collinear. Lower responseDegree, or set basis=sir.',
    );
  }
  const weights = rowRange(solveLower(factor, identity(count)), 1, count);
  const response = { features, weights: toRows(weights) };
  const projection = { features, weights: [[...combineRows(weights, apply(weights, cross))]] };
  return {
    response,
    tested: identity(count - 1),
    target: context.response?.type === 'classes' ? response : projection,
  };
}

async function powers(context: FitContext, { basis, responseDegree }: CssOptions): Promise<Basis> {
  const wanted = basis === 'ols' ? 1 : (responseDegree ?? 2);
  // A polynomial of degree r can vanish at r values. With r + 1 slices, a whole slice is always left.
  const { freedom } = await pooledSlices(
    { ...context, notice: () => undefined },
    { slices: 2 * (wanted + 1) },
  );
  if (freedom < wanted) {
    const cause = `The response forms only ${freedom + 1} groups of at least ${counted(context.minGroupRows, 'row')}`;
    if (responseDegree !== undefined) refuseOption(`${cause}. Lower responseDegree to ${freedom}.`);
    context.notice(`${cause}, so responseDegree is ${freedom}.`);
  }
  return orthonormal(context, { ...unitsOf(context), degree: Math.min(wanted, freedom) });
}

/** A bell over each slice but the two outer ones, wide enough to cover that slice. */
async function bells(context: FitContext, shared: SharedSlicing, bandwidth?: number): Promise<Basis> {
  const ends = shared.cuts.filter((_, h) => shared.slices[h] !== shared.slices[h + 1]);
  const count = ends.length - 1;
  if (count < 1) {
    refuseOption('basis=kir needs at least three slices of the response. Ask for more, or set basis=sir.');
  }
  const least = bandwidth ?? BELL_WIDTH * unitsOf(context).scale;
  const centres = range(count).map((l) => (ends[l] + ends[l + 1]) / 2);
  const widths = centres.map((centre, l) => Math.max(least, centre - ends[l]));
  const widened = widths.filter((width) => width > least).length;
  if (bandwidth !== undefined && widened > 0) {
    context.notice(`The bandwidth was widened for ${counted(widened, 'bell')}, so that each covers a slice.`);
  }
  const features = { centres, widths };
  const { means } = await momentsOf(context, features, fromRows([], count + 1));
  const centred = tabulate(
    count,
    count + 1,
    (l, m) => (m === 0 ? -1 : Number(m === l + 1) / means[m]) / Math.sqrt(count),
  );
  // A cosine transform leaves the loss as it is, and puts the smooth contrasts first and the bells' mean last.
  const cosines = tabulate(count, count, (l, m) =>
    l + 1 < count
      ? Math.sqrt(2 / count) * Math.cos((Math.PI * (l + 1) * (m + 0.5)) / count)
      : Math.sqrt(1 / count),
  );
  const weights = multiply(cosines, centred);
  const contrasts = rowRange(weights, 0, Math.min(count, TESTED_CONTRASTS));
  const { second } = await momentsOf(context, features, contrasts);
  return {
    response: { features, weights: toRows(weights) },
    tested: second,
    target: { features: { ...unitsOf(context), degree: 1 }, weights: [[0, 1]] },
  };
}

export async function responseBasis(context: FitContext, options: CssOptions): Promise<Basis> {
  const { basis, cuts, bandwidth } = options;
  if (basis === 'ols' || basis === 'pir') return powers(context, options);
  const { rowsEach, least, most } = SLICES[basis];
  const slices = options.slices ?? clamp(Math.floor(context.rows / rowsEach), least, most);
  const { shared } = await pooledSlices(context, { slices, cuts });
  return basis === 'kir' ? bells(context, shared, bandwidth) : orthonormal(context, { slicing: shared });
}
