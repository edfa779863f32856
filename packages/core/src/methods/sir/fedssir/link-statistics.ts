import * as z from 'zod';
import { columnsSchema, range } from '../../../base/lists.js';
import { linkBasis } from '../../../math/bases/link-basis.js';
import { solveLower } from '../../../math/linalg/cholesky.js';
import {
  addScaled,
  dense,
  packTriangle,
  row,
  rowRange,
  stack,
  tabulate,
  transpose,
  triangleLength,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { crossProduct, gram } from '../../../math/linalg/products.js';
import { axpy, dot, scale, split, sum } from '../../../math/linalg/vector.js';
import { RIDGES } from '../../../math/solvers/ridge.js';
import type { Precision } from '../../../protocol/ring.js';
import { defineStatistic } from '../../../protocol/statistic.js';
import {
  fitLink,
  linkBlocks,
  linkModelSchema,
  withoutResidual,
  type LinkModel,
  type SiteLink,
} from './site-link.js';

/** An inverse residual variance and the square of an extreme row can each reach the count of rows. */
function linkPrecision(model: LinkModel, total: number): Precision {
  return { bound: 2 ** 16 * total ** 2, step: 'own' in model.target ? 1e-6 : 1e-12 };
}

const termsParams = z.strictObject({
  model: linkModelSchema,
  total: z.int().positive(),
  /** Columns whose loadings get full second-order terms. */
  block: columnsSchema,
  /** Columns whose loadings get a gradient only. */
  scanned: columnsSchema,
});
type LinkTermsParams = z.infer<typeof termsParams>;

/** Gauss-Newton terms. The parameters are the common link's coefficients, then K loadings for each column. */
export interface LinkTerms {
  /** Rows that took part, less one for each site's own intercept. */
  freedom: number;
  /** Σ r²/σ². */
  squares: number;
  /** Σ r⁴/σ⁴. */
  fourthPowers: number;
  /** Σ |g|² r²/σ⁴, for the link's gradient g: against the trace of `slopes`, it measures uneven noise. */
  slopeNoise: number;
  /** At each ridge, for sites that fit their own departure. */
  deviances: Float64Array;
  /** Σ g g'/σ². */
  slopes: Dense;
  score: Float64Array;
  information: Dense;
  /** Scanned columns by K. */
  gradient: Dense;
}

function termLengths({ model, block, scanned }: LinkTermsParams): number[] {
  const k = model.directions.length;
  const parameters = model.common.length + k * block.length;
  return [4, RIDGES.length, triangleLength(k), parameters, triangleLength(parameters), scanned.length * k];
}

export function readLinkTerms(totals: Float64Array, params: LinkTermsParams): LinkTerms {
  const [[freedom, squares, fourthPowers, slopeNoise], deviances, slopes, score, information, gradient] =
    split(totals, termLengths(params));
  const k = params.model.directions.length;
  return {
    freedom,
    squares,
    fourthPowers,
    slopeNoise,
    deviances,
    slopes: unpackTriangle(slopes, k),
    score,
    information: unpackTriangle(information, score.length),
    gradient: dense(params.scanned.length, k, gradient),
  };
}

/** The products of each row of x with each row of g. */
function rowProducts(x: Dense, g: Dense, out: Dense = dense(x.rows * g.rows, x.cols)): Dense {
  const [n, left, right, target] = [x.cols, x.data, g.data, out.data];
  for (let p = 0; p < out.rows; p++) {
    const [a, b] = [Math.floor(p / g.rows) * n, (p % g.rows) * n];
    for (let i = 0; i < n; i++) target[p * n + i] = left[a + i] * right[b + i];
  }
  return out;
}

function sumOfFourthPowers(values: Float64Array): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i] * values[i] * values[i] * values[i];
  return total;
}

/** In place: a square that levels off at 4. */
function boundSquares(values: Float64Array): void {
  for (let k = 0; k < values.length; k++)
    values[k] = (values[k] * values[k]) / (1 + (values[k] * values[k]) / 4);
}

/** Removes from the information what the site's own departure could absorb: D D' − D F'(F F' + λI)⁻¹F D'. */
function profileOut(information: Dense, { own }: SiteLink): Dense {
  if (!own) return information;
  const absorbed = solveLower(own.factor, rowRange(information, 0, own.factor.rows));
  return addScaled(information, -1, gram(transpose(absorbed)));
}

export const linkTerms = defineStatistic({
  name: 'link-terms',
  reveals:
    'for each set of directions tried, the fit of a smooth link and its first and second derivatives in the loadings',
  params: termsParams,
  length: (params) => sum(termLengths(params)),
  precision: ({ model, total }) => linkPrecision(model, total),
  // The information changes little from step to step, and counts for its diagonal.
  counting: {
    iterate: ['directions', 'common'],
    independent(params) {
      const [, , slopes, score, , gradient] = termLengths(params);
      return slopes + 2 * score + gradient;
    },
  },
  compute(rows, params) {
    const { model, block, scanned } = params;
    const out = new Float64Array(sum(termLengths(params)));
    const link = fitLink(rows, model);
    if (!link) return out;
    const [scalars, deviances, slopes, score, information, gradient] = split(out, termLengths(params));
    const basis = linkBasis(model.directions.length);
    const products = dense(score.length + 1, score.length + 1);
    for (const { x, scores, features, residual, design } of linkBlocks(
      rows,
      link,
      block.concat(scanned),
      score.length - basis.size,
    )) {
      const g = basis.gradient(scores, features, link.coefficients);
      rowProducts(rowRange(x, 0, block.length), g, rowRange(design, basis.size, score.length));
      const pull = rowProducts(dense(1, x.cols, residual), g);
      scalars[2] += sumOfFourthPowers(residual) / link.variance;
      scalars[3] += dot(pull.data, pull.data) / link.variance;
      axpy(slopes, 1, packTriangle(gram(g)));
      axpy(products.data, 1, gram(design).data);
      axpy(gradient, 1, crossProduct(rowRange(x, block.length, x.rows), pull).data);
    }
    const { rest, cross, squares } = withoutResidual(products);
    scalars[1] = squares;
    score.set(cross);
    information.set(packTriangle(profileOut(rest, link)));
    scale(out, 1 / link.variance);
    scalars[0] = link.own ? rows.count - 1 : rows.count;
    if (link.own) deviances.set(link.own.deviances);
    return out;
  },
});

const leadsParams = termsParams.omit({ block: true });
type LinkLeadsParams = z.infer<typeof leadsParams>;

function leadLengths({ model, scanned }: LinkLeadsParams): number[] {
  const kinds = model.directions.length + 2;
  return [kinds * scanned.length, kinds * scanned.length, kinds];
}

/** Each column against the residual: itself, times each score, and squared. */
export const linkLeads = defineStatistic({
  name: 'link-leads',
  reveals:
    "the covariance of a link's residual with each column, its square and its product with each score, and the sum of the sites' squared z-scores for these",
  params: leadsParams,
  length: (params) => sum(leadLengths(params)),
  precision: ({ model, total }) => linkPrecision(model, total),
  compute(rows, params) {
    const { model, scanned } = params;
    const out = new Float64Array(sum(leadLengths(params)));
    const link = fitLink(rows, model);
    if (!link) return out;
    const [leads, own, variances] = split(out, leadLengths(params));
    for (const { x, scores, residual } of linkBlocks(rows, link, scanned)) {
      const plain = dense(1, x.cols, scale(residual, 1 / link.variance));
      // Scores and squares are bounded, so that a few extreme rows cannot set the lead.
      const weights = stack(
        plain,
        rowProducts(plain, dense(scores.rows, x.cols, scores.data.map(Math.tanh))),
      );
      axpy(leads, 1, crossProduct(weights, x).data);
      boundSquares(x.data);
      axpy(leads.subarray(weights.rows * x.rows), 1, crossProduct(plain, x).data);
      range(variances.length).forEach((kind) => {
        const weight = row(weights, kind % weights.rows);
        variances[kind] += dot(weight, weight);
      });
    }
    own.set(zScores(leads, variances).data.map((score) => score * score));
    return out;
  },
});

/** Rough test statistics for each column against a link's residual. */
export interface Leads {
  /** z-scores: K + 1 rows that are linear in a column, then the row of squares. */
  common: Dense;
  /** The sites' own squared z-scores, summed: large for an effect whose sign differs between sites. */
  own: Dense;
}

function zScores(leads: Float64Array, variances: Float64Array): Dense {
  const columns = leads.length / variances.length;
  return tabulate(variances.length, columns, (kind, j) =>
    variances[kind] > 0 ? leads[kind * columns + j] / Math.sqrt(variances[kind]) : 0,
  );
}

export function readLinkLeads(totals: Float64Array, params: LinkLeadsParams): Leads {
  const [leads, own, variances] = split(totals, leadLengths(params));
  return { common: zScores(leads, variances), own: dense(variances.length, params.scanned.length, own) };
}
