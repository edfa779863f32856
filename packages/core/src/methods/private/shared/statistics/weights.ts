import * as z from 'zod';
import type { Block } from '../../../../data/rows/row-source.js';
import { dense } from '../../../../math/linalg/dense.js';
import { crossProduct } from '../../../../math/linalg/products.js';
import { axpy, clamp } from '../../../../math/linalg/vector.js';
import type { BoundedRows } from '../../../../privacy/bounded-rows.js';
import { definePrivateStatistic } from '../../../../privacy/statistic.js';
import { matrixSchema } from '../../../../protocol/statistic.js';
import { sharedSlicingSchema, sliceCount, sliceOf } from '../../../../statistics/slicing.js';
import { ballBlocks, ballSchema, reach, viewBlocks, viewSchema, viewSize } from './view.js';

export const MAX_WEIGHTS = 100;

/**
 * K weights for each row: its slice's value less its score, cut to [−1, 1], then moved by an offset and scaled back
 * into [−1, 1]. Contrasts of slices, residuals and the factors of a gradient all have this form.
 */
export const weightsSchema = z
  .strictObject({
    slicing: sharedSlicingSchema,
    /** K by slices. */
    values: matrixSchema.min(1).max(MAX_WEIGHTS),
    scores: viewSchema,
    offsets: z.array(z.number().min(-1).max(1)).optional(),
  })
  .refine(
    ({ slicing, values, scores, offsets = values }) =>
      viewSize(scores) === values.length &&
      offsets.length === values.length &&
      values.every(({ length }) => length === sliceCount(slicing)),
  );
export type Weights = z.infer<typeof weightsSchema>;

/** K by rows, as whole numbers within ±grain. */
function* weightBlocks(rows: BoundedRows, weights: Weights, grain: number): Iterable<Block> {
  for (const block of viewBlocks(rows, weights.scores)) {
    const { cols, data } = block.values;
    for (let i = 0; i < cols; i++) {
      const slice = sliceOf(weights.slicing, rows.response[block.start + i]);
      weights.values.forEach((values, k) => {
        const offset = weights.offsets?.[k] ?? 0;
        // A score that overflowed is NaN.
        const cut = clamp(values[slice] - data[k * cols + i] || 0, -1, 1);
        data[k * cols + i] = Math.round((grain * (cut - offset)) / (1 + Math.abs(offset)));
      });
    }
    yield block;
  }
}

/** Each of these blocks beside its rows' weights. */
export function* withWeights(
  blocks: Iterable<Block>,
  rows: BoundedRows,
  weights: Weights,
  grain: number,
): Iterable<[Block['values'], Block['values']]> {
  const parallel = weightBlocks(rows, weights, grain)[Symbol.iterator]();
  for (const { values } of blocks) yield [values, (parallel.next().value as Block).values];
}

export const weightSums = definePrivateStatistic({
  name: 'private-weight-sums',
  reveals: 'the mean of clipped residuals',
  params: weightsSchema,
  length: ({ values }) => values.length,
  unit: (_, grain) => grain,
  sensitivity: ({ values }, grain) => 2 * grain * Math.sqrt(values.length),
  compute(rows, weights, grain) {
    const sums = new Float64Array(weights.values.length);
    for (const { values } of weightBlocks(rows, weights, grain))
      values.data.forEach((weight, place) => (sums[Math.floor(place / values.cols)] += weight));
    return sums;
  },
});

/** K by coordinates: the sum of weight times shrunk row, each term of length at most √K R. */
export const weightedRows = definePrivateStatistic({
  name: 'private-gradient',
  reveals: 'the covariance of each column with clipped residuals or scores',
  params: z.strictObject({ ball: ballSchema, weights: weightsSchema }),
  length: ({ ball, weights }) => weights.values.length * viewSize(ball.view),
  unit: ({ ball }, grain) => grain ** 2 / ball.radius,
  sensitivity: ({ ball, weights }, grain) =>
    2 * grain * Math.sqrt(weights.values.length) * reach(ball, grain),
  compute(rows, { ball, weights }, grain) {
    const sums = dense(weights.values.length, viewSize(ball.view));
    for (const [values, factors] of withWeights(ballBlocks(rows, ball, grain), rows, weights, grain))
      axpy(sums.data, 1, crossProduct(factors, values).data);
    return sums.data;
  },
});
