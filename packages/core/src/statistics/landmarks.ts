import * as z from 'zod';
import {
  dense,
  fromRows,
  packTriangle,
  pickRows,
  row,
  stack,
  triangleLength,
  type Dense,
} from '../linalg/dense.js';
import { crossProduct, gram, multiply } from '../linalg/products.js';
import { axpy, concat, range, scale, sum } from '../linalg/vector.js';
import {
  basisBlock,
  basisSchema,
  basisSize,
  cloudSchema,
  contrasts,
  countNearest,
  diameterBound,
  distancesTo,
  pointsSchema,
  responseBlock,
  unitSchema,
  type Basis,
  type Cloud,
} from '../site/landmarks.js';
import { blockRows } from '../site/row-source.js';
import type { SiteRows } from '../site/site-rows.js';
import { labelsOf, sharedSlicingSchema, sliceCount } from '../site/slices.js';
import { columnsSchema, COUNTS, defineStatistic, matrixSchema, momentParams, MOMENTS } from './statistic.js';

const total = momentParams.shape.total;

function* responseBlocks(rows: SiteRows, units: Cloud['units']): Iterable<{ values: Dense; start: number }> {
  const most = blockRows(rows.raw);
  for (let start = 0; start < rows.count; start += most)
    yield { values: responseBlock(rows, units, start, Math.min(most, rows.count - start)), start };
}

function basisBound(basis: Basis): number {
  return 'points' in basis ? diameterBound(basis.points) : 1;
}

export const sliceResponseSums = defineStatistic({
  name: 'slice-response-sums',
  reveals: "the response's mean in each slice",
  params: z.strictObject({ slicing: sharedSlicingSchema, unit: unitSchema, total }),
  length: ({ slicing }) => sliceCount(slicing),
  precision: () => ({ ...MOMENTS, step: 1e-16 }),
  compute(rows, { slicing, unit, total }) {
    const sums = new Float64Array(sliceCount(slicing));
    for (const { values, start } of responseBlocks(rows, [unit]))
      labelsOf(rows, slicing, start, values.cols).forEach((h, i) => (sums[h] += values.data[i]));
    return scale(sums, 1 / total);
  },
});

export const responseCorrelations = defineStatistic({
  name: 'response-correlations',
  reveals: 'the correlations among the numeric responses',
  params: z.strictObject({ units: z.array(unitSchema.nullable()).min(1), total }),
  length: ({ units }) => triangleLength(units.filter(Boolean).length),
  precision: () => MOMENTS,
  compute(rows, { units, total }) {
    const numeric = range(units.length).filter((k) => units[k]);
    const sums = new Float64Array(triangleLength(numeric.length));
    for (const { values } of responseBlocks(rows, units))
      axpy(sums, 1 / total, packTriangle(gram(pickRows(values, numeric))));
    return sums;
  },
});

export const landmarkCounts = defineStatistic({
  name: 'landmark-counts',
  reveals:
    "how many rows' responses are nearest to each of some public points, which roughly locates single rows' responses",
  params: cloudSchema,
  length: ({ points }) => points.length,
  precision: () => COUNTS,
  compute(rows, { units, points }) {
    const counts = new Float64Array(points.length);
    for (const { values } of responseBlocks(rows, units))
      countNearest(counts, distancesTo(points, values, units));
    return counts;
  },
});

/** The basis's functions by columns. */
export const landmarkSums = defineStatistic({
  name: 'landmark-sums',
  reveals: "each column's covariance with the responses' distances to public points",
  params: momentParams.extend({ basis: basisSchema }),
  length: ({ columns, basis }) => basisSize(basis) * columns.length,
  precision: ({ basis }) => ({ ...MOMENTS, bound: 2 * basisBound(basis) }),
  compute: (rows, { columns, total, basis }) =>
    scale(
      rows.accumulate(columns, (x, start) => crossProduct(basisBlock(rows, basis, start, x.cols), x)).data,
      1 / total,
    ),
});

/** Several fits, each with its directions over the columns, and landmarks among their scores. */
const scoreParams = z.strictObject({
  columns: columnsSchema,
  fits: z.array(matrixSchema),
  points: pointsSchema,
});

function fitsAgree({ columns, fits, points }: z.infer<typeof scoreParams>): boolean {
  return fits.every(
    (fit) => fit.length === points[0]?.length && fit.every(({ length }) => length === columns.length),
  );
}

/** Fits by landmarks. */
export const scoreCounts = defineStatistic({
  name: 'score-counts',
  reveals: "a histogram of each candidate fit's scores",
  params: scoreParams.refine(fitsAgree),
  length: ({ fits, points }) => fits.length * points.length,
  precision: () => COUNTS,
  compute(rows, { columns, fits, points }) {
    const counts = dense(fits.length, points.length);
    for (const { values } of rows.blocks(columns))
      fits.forEach((fit, s) =>
        countNearest(row(counts, s), distancesTo(points, multiply(fromRows(fit), values))),
      );
    return counts.data;
  },
});

/** The means of g f' with a 1 before each. f is the basis, and g holds `weights` times each fit's distances to the points. */
export const scoreLandmarkSums = defineStatistic({
  name: 'score-landmark-sums',
  reveals:
    "the covariances of a few smooth functions of each candidate fit's scores with the responses' distances to public points",
  params: scoreParams
    .extend({ weights: matrixSchema.min(1), basis: basisSchema, total })
    .refine(
      (params) => fitsAgree(params) && params.weights.every(({ length }) => length === params.points.length),
    ),
  length: ({ fits, weights, basis }) => (1 + fits.length * weights.length) * (1 + basisSize(basis)),
  precision({ points, weights, basis }) {
    const gain = Math.max(1, ...weights.map((each) => sum(each.map(Math.abs))));
    return { ...MOMENTS, bound: 2 * gain * diameterBound(points) * basisBound(basis) };
  },
  compute(rows, { columns, fits, points, weights, basis, total }) {
    const sums = rows.accumulate(columns, (x, start) => {
      const ones = dense(1, x.cols, new Float64Array(x.cols).fill(1));
      const g = fits.map(
        (fit) => multiply(fromRows(weights), contrasts(distancesTo(points, multiply(fromRows(fit), x)))).data,
      );
      return crossProduct(
        dense(1 + fits.length * weights.length, x.cols, concat([ones.data, ...g])),
        stack(ones, basisBlock(rows, basis, start, x.cols)),
      );
    });
    return scale(sums.data, 1 / total);
  },
});
