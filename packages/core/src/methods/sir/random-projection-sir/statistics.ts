import * as z from 'zod';
import { tabulate, triangleLength } from '../../../math/linalg/dense.js';
import { defineStatistic, momentParams, MOMENTS } from '../../../protocol/statistic.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from '../../../statistics/slicing.js';

/** The mean over slices of each slice's mean of x x', given the pooled `counts` of the slices. */
export const balancedGram = defineStatistic({
  name: 'balanced-gram',
  reveals:
    'the covariance matrix with every slice weighted alike; beside the plain one, it can give that of a single slice',
  params: momentParams
    .extend({ slicing: sharedSlicingSchema, counts: z.array(z.int().positive()) })
    .refine(({ slicing, counts }) => counts.length === sliceCount(slicing)),
  length: ({ columns }) => triangleLength(columns.length),
  precision: ({ total, counts }) => ({
    bound: (MOMENTS.bound * total) / (counts.length * Math.min(...counts)),
    step: MOMENTS.step,
  }),
  compute(rows, { columns, slicing, counts }) {
    const roots = counts.map((count) => 1 / Math.sqrt(count * counts.length));
    return rows.sum(columns, (block) => {
      const { x } = block;
      const labels = labelsOf(rows, slicing, block);
      return block.triangle(tabulate(x.rows, x.cols, (j, i) => x.data[j * x.cols + i] * roots[labels[i]]));
    });
  },
});
