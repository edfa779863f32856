import * as z from 'zod';
import { curveTerms, isCurveBasis, rankMapShape, type CurveBasis } from '../../../math/bases/curve-basis.js';
import { dense, row, triangleLength, type Dense } from '../../../math/linalg/dense.js';
import { concat, sum } from '../../../math/linalg/vector.js';
import { defineStatistic, momentParams, MOMENTS } from '../../../protocol/statistic.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from '../../../statistics/slicing.js';

const curveParams = momentParams
  .extend({ bases: z.array(z.strictObject({ ...rankMapShape, terms: z.int() }).refine(isCurveBasis)) })
  .refine(({ columns, bases }) => columns.length === bases.length);

export function termCount(bases: readonly CurveBasis[]): number {
  return sum(bases.map(({ terms }) => terms));
}

function allTerms(bases: readonly CurveBasis[], values: Dense): Dense {
  const parts = bases.map((basis, j) => curveTerms(basis, row(values, j)).data);
  return dense(termCount(bases), values.cols, concat(parts));
}

export const curveGram = defineStatistic({
  name: 'curve-gram',
  reveals:
    "the mean products of smooth functions of the columns' ranks: a blurred scatter plot of each pair of columns, in which a row far from all others can show",
  params: curveParams,
  length: ({ bases }) => triangleLength(termCount(bases)),
  precision: () => MOMENTS,
  compute: (rows, { columns, bases, total }) =>
    rows.sum(columns, (block) => block.triangle(allTerms(bases, block.x)), total),
});

/** Terms by slices. */
export const curveSliceSums = defineStatistic({
  name: 'curve-slice-sums',
  reveals: 'a blurred histogram of each column in each slice',
  params: curveParams.safeExtend({ slicing: sharedSlicingSchema }),
  length: ({ bases, slicing }) => termCount(bases) * sliceCount(slicing),
  precision: () => MOMENTS,
  counting: { bySlice: true },
  compute: (rows, { columns, bases, total, slicing }) =>
    rows.sum(
      columns,
      (block) => block.byGroup(labelsOf(rows, slicing, block), sliceCount(slicing), allTerms(bases, block.x)),
      total,
    ),
});
