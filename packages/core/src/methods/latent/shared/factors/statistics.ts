/** The sums of a low-rank fit by majorisation. The scores of the rows stay in the site's state. */
import * as z from 'zod';
import { numbersSchema, scalesSchema } from '../../../../base/lists.js';
import type { SiteRows } from '../../../../data/rows/site-rows.js';
import { dense, fromRows, row } from '../../../../math/linalg/dense.js';
import { crossProduct, multiply } from '../../../../math/linalg/products.js';
import { axpy, dot, scale, sum } from '../../../../math/linalg/vector.js';
import type { Precision } from '../../../../protocol/ring.js';
import { defineStatistic, matrixSchema, MOMENTS } from '../../../../protocol/statistic.js';
import { hasShape } from '../../../../statistics/shapes.js';
import { LAWS } from './cell-laws.js';
import {
  factorState,
  factorStates,
  lawBlocks,
  predictor,
  scoresIn,
  standardizedBlocks,
  startingScores,
  tableSchema,
  whitenedScores,
  type FactorState,
} from './site-state.js';

/** Means over rows of θ, residuals and their products. Only a diverging fit could come near the bound. */
export const FACTOR_MEANS: Precision = { bound: 2 ** 44, step: 1e-14 };
/** A trial step for counts can reach a mean of e⁴⁰, which is then squared. */
const COUNT_MEANS: Precision = { bound: 2 ** 200, step: 1e-14 };

/** The correlation matrix, with a gap at its column's mean, times some vectors of length 1. */
export const correlationProducts = defineStatistic({
  name: 'correlation-products',
  reveals:
    'the correlation matrix times some vectors; as many vectors as columns give all of it, and so how many rows have a 1 in both of two binary columns, however few',
  params: z
    .strictObject({ cells: tableSchema, vectors: matrixSchema })
    .refine(({ cells, vectors }) => hasShape(vectors, vectors.length, cells.columns.length)),
  length: ({ cells, vectors }) => vectors.length * cells.columns.length,
  precision: ({ cells }) => ({ bound: 2 * Math.sqrt(cells.columns.length), step: MOMENTS.step }),
  counting: { moments: true },
  compute(rows, { cells, vectors }) {
    const [matrix, sums] = [fromRows(vectors), new Float64Array(vectors.length * cells.columns.length)];
    for (const { values } of standardizedBlocks(rows, cells))
      axpy(sums, 1 / cells.total, crossProduct(multiply(matrix, values), values).data);
    return sums;
  },
});

/** Where the scores come from: weights on the standardised cells, the pending scores, or the iterate before. */
const moveSchema = z.union([
  z.strictObject({ shift: numbersSchema, mix: matrixSchema }),
  z.strictObject({ cells: tableSchema, weights: matrixSchema }),
  z.literal('back'),
]);
export type Move = z.infer<typeof moveSchema>;

export const iterateParams = z.strictObject({
  fit: z.int().min(0),
  move: moveSchema,
  intercepts: numbersSchema,
  loadings: matrixSchema,
});
type IterateParams = z.infer<typeof iterateParams>;

export function iterateAgrees({ move, intercepts: { length }, loadings }: IterateParams): boolean {
  const rank = loadings.length;
  if (!hasShape(loadings, rank, length)) return false;
  if (move === 'back') return true;
  return 'mix' in move
    ? move.shift.length === rank && hasShape(move.mix, rank, rank)
    : move.cells.columns.length === length && hasShape(move.weights, rank, length);
}

/** Makes the request's iterate the fit's current one. */
export function moveTo(rows: SiteRows, { fit, move, intercepts, loadings }: IterateParams): FactorState {
  let state: FactorState;
  if (move !== 'back' && 'cells' in move) {
    const scores = startingScores(rows, move.cells, move.weights);
    state = { cells: move.cells, current: { intercepts, loadings, scores } };
  } else {
    const { cells, current, previous, pending } = factorState(rows, fit);
    const scores = move === 'back' ? previous?.scores : pending;
    if (scores?.rows !== loadings.length || cells.columns.length !== intercepts.length)
      throw new Error('The request does not follow from the last one of its fit.');
    const next = move === 'back' ? scores : whitenedScores(scores, move.shift, move.mix);
    state = { cells, current: { intercepts, loadings, scores: next } };
    if (move !== 'back') state.previous = current;
  }
  factorStates(rows).set(fit, state);
  return state;
}

/**
 * The loss of the Gaussian columns and of the others. Then, for the working matrix X = Y + step · residual(Y) at
 * Y = Θ + momentum · (Θ − the Θ before), its column means and the means of X'X times the weighted loadings.
 */
export const factorStep = defineStatistic({
  name: 'factor-step',
  reveals:
    "at each step the loss, and each column's working values summed alone and against the rows' scores; where a score rests on a few rare columns, such a sum can give a single row",
  params: iterateParams
    .extend({
      momentum: z.number().min(0).max(1),
      curvatures: scalesSchema,
      /** Whether there are counts. Their step is one over the curvature, like a binary column's; a Gaussian's is 1. */
      counts: z.boolean(),
    })
    .refine((params) => iterateAgrees(params) && params.curvatures.length === params.intercepts.length),
  length: ({ intercepts, loadings }) => 2 + intercepts.length * (1 + loadings.length),
  precision: ({ counts }) => (counts ? COUNT_MEANS : FACTOR_MEANS),
  counting: { iterate: ['intercepts', 'loadings', 'shift', 'mix', 'momentum', 'curvatures'] },
  changesState: true,
  compute(rows, params) {
    const { momentum, curvatures, loadings } = params;
    const state = moveTo(rows, params);
    const { cells, current, previous = current } = state;
    const pending = (state.pending = dense(loadings.length, rows.count));
    const sums = new Float64Array(2 + curvatures.length * (1 + loadings.length));
    for (const block of lawBlocks(rows, cells)) {
      const [now, before, next] = [current.scores, previous.scores, pending].map((of) => scoresIn(of, block));
      const { values } = block;
      const [theta, earlier] = [new Float64Array(values.cols), new Float64Array(values.cols)];
      cells.laws.forEach((law, j) => {
        const column = row(values, j);
        sums[law === 'gaussian' ? 0 : 1] += LAWS[law].loss(column, predictor(theta, current, now, j));
        if (momentum > 0)
          axpy(scale(theta, 1 + momentum), -momentum, predictor(earlier, previous, before, j));
        LAWS[law].descend(column, theta, law === 'gaussian' ? 1 : 1 / curvatures[j]);
        column.set(theta);
        sums[2 + j] += sum(theta);
        for (let k = 0; k < next.length; k++)
          if (loadings[k][j] !== 0) axpy(next[k], curvatures[j] * loadings[k][j], theta);
      });
      axpy(sums.subarray(2 + curvatures.length), 1, crossProduct(fromRows(next), values).data);
    }
    return scale(sums, 1 / cells.total);
  },
});

/** Frees a fit's state, and gives the means of A'R diag(weights) B, for its scores A, residuals R and loadings B. */
export const factorFinish = defineStatistic({
  name: 'factor-finish',
  reveals: "the products of the rows' scores with their residuals along the loadings",
  params: z.strictObject({ fit: z.int().min(0), rank: z.int().positive(), weights: scalesSchema }),
  length: ({ rank }) => rank * rank,
  precision: () => COUNT_MEANS,
  changesState: true,
  compute(rows, { fit, rank, weights }) {
    const { cells, current } = factorState(rows, fit);
    if (!hasShape(current.loadings, rank, weights.length)) throw new Error('The fit has another shape.');
    factorStates(rows).delete(fit);
    const sums = new Float64Array(rank * rank);
    for (const block of lawBlocks(rows, cells)) {
      const scores = scoresIn(current.scores, block);
      const theta = new Float64Array(block.values.cols);
      cells.laws.forEach((law, j) => {
        if (current.loadings.every((loadings) => loadings[j] === 0)) return;
        const residuals = predictor(theta, current, scores, j).slice();
        LAWS[law].descend(row(block.values, j), residuals, 1);
        axpy(residuals, -1, theta);
        scores.forEach((score, k) => {
          const product = weights[j] * dot(score, residuals);
          for (let l = 0; l < rank; l++) sums[k * rank + l] += product * current.loadings[l][j];
        });
      });
    }
    return scale(sums, 1 / cells.total);
  },
});

export const FACTOR_STATISTICS = [correlationProducts, factorStep, factorFinish];
