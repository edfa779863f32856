import * as z from 'zod';
import { columnsSchema, range } from '../../../base/lists.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { whole } from '../../../data/series/series.js';
import { proximalStep } from '../../../math/convex/admm.js';
import {
  dense,
  fromRows,
  packTriangle,
  row,
  transpose,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { symmetricEigenvalues } from '../../../math/linalg/eigen.js';
import { gram, multiply } from '../../../math/linalg/products.js';
import { absoluteMax, scale } from '../../../math/linalg/vector.js';
import {
  COUNTS,
  defineStatistic,
  matrixSchema,
  momentParams,
  MOMENTS,
  SLOW_STEP,
} from '../../../protocol/statistic.js';
import {
  ownKernelFactor,
  ownSlices,
  ownSlicingSchema,
  sortedResponse,
  tieEnds,
} from '../../../statistics/slicing.js';
import { eigenvalueBic } from '../../../toolkit/selectors/criteria.js';
import { normalScores } from './normal-scores.js';

/** The K, from 1 to `most`, that the criterion of Cui et al. prefers for a kernel with these descending eigenvalues. */
export function bicDimension(eigenvalues: Float64Array, rows: number, most: number): number {
  return eigenvalueBic(eigenvalues, (Math.sqrt(rows) + Math.log(rows) / 2) / rows, most);
}

const kernelParams = momentParams.extend({ slicing: ownSlicingSchema });

/** One vote for K, by the BIC on the site's own kernel. A site with a single slice abstains. */
export const dimensionVote = defineStatistic({
  name: 'dimension-vote',
  reveals: 'how many sites vote for each K',
  params: kernelParams,
  length: ({ slicing }) => slicing.most - 1,
  precision: () => COUNTS,
  compute(rows, params) {
    const votes = new Float64Array(params.slicing.most - 1);
    const factor = ownKernelFactor(rows, params);
    const most = Math.min(factor.cols - 1, factor.rows, votes.length);
    if (most > 0)
      votes[bicDimension(symmetricEigenvalues(gram(transpose(factor))), rows.count, most) - 1] = 1;
    return votes;
  },
});

/** The site's step on Π in Algorithm 2 of Cui et al., weighted by its share of the rows. */
export const admmStep = defineStatistic({
  name: 'admm-step',
  optIn: 'siteAdmm',
  reveals:
    "the average of the sites' ADMM steps, from which the covariance matrix of slice means follows, and single sites' sizes and some entries of their own",
  params: kernelParams.extend({
    point: z.array(z.number()),
    alpha: z.number().positive(),
    rho: z.number().min(0),
  }),
  length: ({ point }) => point.length,
  precision: ({ point, alpha }) => ({
    ...MOMENTS,
    bound: absoluteMax(Float64Array.from(point)) + 2 / alpha + 1,
  }),
  // Every step is a function of the site's one kernel.
  counting: { moments: true },
  compute(rows, { columns, total, slicing, point, alpha, rho }) {
    const kernel = rows.remember(`kernel:${JSON.stringify([columns, slicing])}`, () =>
      gram(ownKernelFactor(rows, { columns, slicing, total: rows.count })),
    );
    const step = proximalStep({ point: unpackTriangle(point, columns.length), alpha }, kernel, rho);
    return scale(packTriangle(step), rows.count / total);
  },
});

/** A kernel average costs the product of the two parts' rows, so large sites thin both evenly. */
const MAX_SMOOTHED_ROWS = 2000;

function thinned(indices: number[]): number[] {
  const stride = Math.ceil(indices.length / MAX_SMOOTHED_ROWS);
  return indices.filter((_, i) => i % stride === 0);
}

/** One row of scores for each of the site's rows. */
function scoresOf(rows: SiteRows, active: number[], directions: number[][]): Dense {
  const scores = dense(rows.count, directions.length);
  for (const { values, start } of rows.blocks(active)) {
    scores.data.set(
      transpose(multiply(fromRows(directions, active.length), values)).data,
      start * scores.cols,
    );
  }
  return scores;
}

/** The squared error with which a Gaussian-kernel average over the training rows predicts one held-out row. */
function smoothingError(scores: Dense, targets: Float64Array[], training: number[], held: number): number {
  const k = scores.cols;
  const precision = training.length ** (2 / (k + 4));
  const point = row(scores, held);
  const weights = new Float64Array(training.length);
  let nearest = Infinity;
  for (let t = 0; t < training.length; t++) {
    for (let j = 0; j < k; j++) weights[t] += (scores.data[training[t] * k + j] - point[j]) ** 2;
    nearest = Math.min(nearest, weights[t]);
  }
  let mass = 0;
  for (let t = 0; t < training.length; t++)
    mass += weights[t] = Math.exp(((nearest - weights[t]) * precision) / 2);
  let error = 0;
  for (const target of targets) {
    let predicted = 0;
    for (let t = 0; t < training.length; t++) predicted += weights[t] * target[training[t]];
    error += (predicted / mass - target[held]) ** 2;
  }
  return error;
}

/** Held-out rows, then for each candidate the squared error in the normal scores or the class indicators. */
export const holdOutErrors = defineStatistic({
  name: 'hold-out-errors',
  reveals: 'the held-out prediction error for each value of rho',
  params: z.strictObject({
    fold: z.int(),
    slicing: ownSlicingSchema,
    candidates: z.array(z.strictObject({ active: columnsSchema, directions: matrixSchema })),
  }),
  length: ({ candidates }) => 1 + candidates.length,
  precision: () => ({ bound: COUNTS.bound, step: 1e-12 }),
  work: ({ candidates }, rows) => candidates.length * Math.min(rows, MAX_SMOOTHED_ROWS) ** 2 * SLOW_STEP,
  compute(rows, { fold, slicing, candidates }) {
    const out = new Float64Array(1 + candidates.length);
    const heldOut = rows.heldOut(fold);
    const held = range(rows.count).filter((i) => heldOut[i]);
    if (held.length === 0 || ownSlices(rows, slicing).counts.length < 2) return out;
    const [training, tested] = [thinned(range(rows.count).filter((i) => !heldOut[i])), thinned(held)];
    const targets = slicing.classes
      ? tieEnds(rows)
          .map((end) => sortedResponse(rows)[end - 1])
          .map((label) => rows.response.map((value) => Number(value === label)))
      : [whole(normalScores(rows))];
    out[0] = held.length;
    candidates.forEach(({ active, directions }, c) => {
      const scores = scoresOf(rows, active, directions);
      for (const i of tested)
        out[1 + c] += (smoothingError(scores, targets, training, i) * held.length) / tested.length;
    });
    return out;
  },
});
