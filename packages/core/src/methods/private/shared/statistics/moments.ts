import * as z from 'zod';
import { columnsSchema } from '../../../../base/lists.js';
import {
  at,
  dense,
  packTriangle,
  tabulate,
  triangleLength,
  unpackTriangle,
  type Dense,
} from '../../../../math/linalg/dense.js';
import { gram } from '../../../../math/linalg/products.js';
import { axpy } from '../../../../math/linalg/vector.js';
import { definePrivateStatistic } from '../../../../privacy/statistic.js';
import { sharedSlicingSchema, sliceCount, sliceOf } from '../../../../statistics/slicing.js';
import { ballBlocks, ballSchema, reach, viewSize } from './view.js';

export const boundedSums = definePrivateStatistic({
  name: 'private-column-sums',
  reveals: "each column's mean",
  params: z.strictObject({ columns: columnsSchema }),
  length: ({ columns }) => columns.length,
  unit: (_, grain) => grain,
  sensitivity: ({ columns }, grain) => 2 * grain * Math.sqrt(columns.length),
  compute(rows, { columns }, grain) {
    const sums = new Float64Array(columns.length);
    for (const { values } of rows.blocks(columns)) {
      const { cols, data } = values;
      for (let j = 0; j < sums.length; j++) {
        for (let k = j * cols; k < (j + 1) * cols; k++) sums[j] += Math.floor(data[k] * grain + 0.5);
      }
    }
    return sums;
  },
});

/** Slices by coordinates. The worst replacement turns a row of full length round within its slice. */
export const ballSliceSums = definePrivateStatistic({
  name: 'private-slice-sums',
  reveals: "each column's mean in each slice",
  params: z.strictObject({ ball: ballSchema, slicing: sharedSlicingSchema }),
  length: ({ ball, slicing }) => sliceCount(slicing) * viewSize(ball.view),
  unit: ({ ball }, grain) => grain / ball.radius,
  sensitivity: ({ ball }, grain) => 2 * reach(ball, grain),
  compute(rows, { ball, slicing }, grain) {
    const size = viewSize(ball.view);
    const sums = new Float64Array(sliceCount(slicing) * size);
    for (const { values, start } of ballBlocks(rows, ball, grain)) {
      for (let i = 0; i < values.cols; i++) {
        const offset = sliceOf(slicing, rows.response[start + i]) * size;
        for (let j = 0; j < size; j++) sums[offset + j] += values.data[j * values.cols + i];
      }
    }
    return sums;
  },
});

/**
 * An entry off the diagonal counts twice in the Frobenius norm, so it can bear a weight of √2 and have that much less
 * noise. 7/5 is just below √2, and keeps the numbers whole.
 */
const ON_DIAGONAL = 5;
const OFF_DIAGONAL = 7;

function weighted(a: Dense, on: number, off: number): Dense {
  return tabulate(a.rows, a.cols, (i, j) => at(a, i, j) * (i === j ? on : off));
}

/** ‖zz' − vv'‖² = ‖z‖⁴ + ‖v‖⁴ − 2(z'v)², which is at most 2R⁴. */
export const ballGram = definePrivateStatistic({
  name: 'private-gram',
  reveals: 'the covariance matrix',
  params: ballSchema,
  length: ({ view }) => triangleLength(viewSize(view)),
  unit: ({ radius }, grain) => ON_DIAGONAL * (grain / radius) ** 2,
  sensitivity: (ball, grain) => ON_DIAGONAL * Math.SQRT2 * reach(ball, grain) ** 2,
  compute(rows, ball, grain) {
    const size = viewSize(ball.view);
    const total = dense(size, size);
    for (const { values } of ballBlocks(rows, ball, grain)) axpy(total.data, 1, gram(values).data);
    return packTriangle(weighted(total, ON_DIAGONAL, OFF_DIAGONAL));
  },
});

/** The matrix that a release of {@link ballGram} estimates. */
export function unpackGram(released: Float64Array, size: number): Dense {
  return weighted(unpackTriangle(released, size), 1, ON_DIAGONAL / OFF_DIAGONAL);
}
