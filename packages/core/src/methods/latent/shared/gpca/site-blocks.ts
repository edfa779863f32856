/** A site's side of the model Θ = μ + (T − μ)H, where T holds the cells' saturated natural parameters. */
import type { SiteRows } from '../../../../data/rows/site-rows.js';
import { dense, row, type Dense } from '../../../../math/linalg/dense.js';
import { FAMILIES, LARGEST_LOG_MEAN, type FamilyName } from '../../../../math/special/families.js';
import { cellBlocks, type Part } from '../site-cells.js';

/** Of these columns of the frame, or else of all. A Gaussian one is standardised. */
export interface Saturation {
  columns?: number[];
  families: FamilyName[];
  /** Stands for an infinite natural parameter. */
  m: number;
  intercepts: number[];
  part?: Part;
}

const LOGS = Float64Array.from({ length: 256 }, (_, count) => Math.log(count));
const logOf = (count: number): number => ((count & 255) === count ? LOGS[count] : Math.log(count));

/** Blocks of the cells, with NaN at gaps, and of T − μ, with 0 there. */
export function* saturatedBlocks(
  rows: SiteRows,
  { families, m, intercepts, part, columns = [...rows.frame.columns.keys()] }: Saturation,
): Iterable<{ cells: Dense; centered: Dense }> {
  const { means, scales } = rows.frame;
  if (families.length !== columns.length) throw new Error('Each column needs a family.');
  for (const { values: cells } of cellBlocks(rows, columns, part)) {
    const centered = dense(cells.rows, cells.cols);
    families.forEach((family, j) => {
      const [x, t, intercept] = [row(cells, j), row(centered, j), intercepts[j]];
      if (family === 'bernoulli') for (let i = 0; i < x.length; i++) t[i] = m * (2 * x[i] - 1);
      else if (family === 'poisson') for (let i = 0; i < x.length; i++) t[i] = x[i] === 0 ? -m : logOf(x[i]);
      else for (let i = 0; i < x.length; i++) t[i] = x[i] = (x[i] - means[columns[j]]) / scales[columns[j]];
      for (let i = 0; i < x.length; i++) t[i] = Number.isNaN(x[i]) ? 0 : t[i] - intercept;
    });
    yield { cells, centered };
  }
}

/**
 * Each takes a column's θ less its intercept, leaves b′(θ) − x in its place and b″(θ) in `weights`, and gives half the
 * deviance. A gap gets zeros.
 */
type Residuals = (x: Float64Array, fitted: Float64Array, weights: Float64Array, intercept: number) => number;

/** A product of so many factors up to 2 is finite, and takes one logarithm for all. */
const FACTORS = 512;

const RESIDUALS: Record<FamilyName, Residuals> = {
  bernoulli(x, fitted, weights, intercept) {
    let loss = 0;
    for (let start = 0; start < x.length; start += FACTORS) {
      let product = 1;
      for (let i = start; i < Math.min(x.length, start + FACTORS); i++) {
        const theta = intercept + fitted[i];
        fitted[i] = 0;
        if (Number.isNaN(x[i])) continue;
        const odds = Math.exp(-Math.abs(theta));
        const likelier = 1 / (1 + odds);
        product *= 1 + odds;
        loss += Math.max(theta, 0) - x[i] * theta;
        weights[i] = odds * likelier * likelier;
        fitted[i] = (theta > 0 ? likelier : odds * likelier) - x[i];
      }
      loss += Math.log(product);
    }
    return loss;
  },
  poisson(x, fitted, weights, intercept) {
    let loss = 0;
    for (let i = 0; i < x.length; i++) {
      const theta = intercept + fitted[i];
      fitted[i] = 0;
      if (Number.isNaN(x[i])) continue;
      const mean = FAMILIES.poisson.mean(theta);
      // In this order the terms of a large count cancel before they are added to anything.
      loss += x[i] === 0 ? mean : mean - x[i] - x[i] * (theta - logOf(x[i]));
      if (theta > LARGEST_LOG_MEAN) loss += mean * (theta - LARGEST_LOG_MEAN);
      weights[i] = mean;
      fitted[i] = mean - x[i];
    }
    return loss;
  },
  gaussian(x, fitted, weights, intercept) {
    let loss = 0;
    for (let i = 0; i < x.length; i++) {
      const seen = !Number.isNaN(x[i]);
      fitted[i] = seen ? intercept + fitted[i] - x[i] : 0;
      loss += (fitted[i] * fitted[i]) / 2;
      weights[i] = Number(seen);
    }
    return loss;
  },
};

/** Turns Θ − μ into the residuals b′(Θ) − X. Gives half the deviance, and b″(Θ). */
export function intoResiduals(
  { families, intercepts }: Saturation,
  cells: Dense,
  fitted: Dense,
): { loss: number; weights: Dense } {
  const weights = dense(cells.rows, cells.cols);
  let loss = 0;
  families.forEach((family, j) => {
    loss += RESIDUALS[family](row(cells, j), row(fitted, j), row(weights, j), intercepts[j]);
  });
  return { loss, weights };
}
