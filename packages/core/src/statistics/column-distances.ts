import * as z from 'zod';
import { row, transpose } from '../linalg/dense.js';
import { dot, scale } from '../linalg/vector.js';
import type { SiteRows } from '../site/site-rows.js';
import { centredDistances, pairedRows } from './distance-correlation.js';
import { defineStatistic, momentParams, MOMENTS } from './statistic.js';

type Distance = (i: number, j: number) => number;

/** For each column, the squared distance covariance with what `against` gives for it, then each one's with itself. */
function distanceSums(
  rows: SiteRows,
  { columns, total }: z.infer<typeof momentParams>,
  against: (byColumn: Float64Array[], y: number[]) => (column: Float64Array) => Float64Array,
): Float64Array {
  const sums = new Float64Array(3 * columns.length);
  if (rows.count < Math.max(4, rows.context.minGroupRows)) return sums;
  const { x, y } = pairedRows(rows, columns);
  const turned = transpose(x);
  const byColumn = columns.map((_, c) => row(turned, c));
  const otherOf = against(byColumn, y);
  byColumn.forEach((column, c) => {
    const [own, other] = [centredDistances(y.length, apart(column)), otherOf(column)];
    sums.set([dot(own, other), dot(own, own), dot(other, other)], 3 * c);
  });
  return scale(sums, (2 * rows.count) / (y.length * (y.length - 3) * total));
}

function apart(values: ArrayLike<number>): Distance {
  return (i, j) => Math.abs(values[i] - values[j]);
}

export const columnResponseDistances = defineStatistic({
  name: 'column-response-distances',
  reveals: "each column's distance covariance with the response, over pairs of rows within sites",
  params: momentParams.extend({ responseScale: z.number().positive() }),
  length: ({ columns }) => 3 * columns.length,
  // No standardised value exceeds √total, and centring does not raise a sum of squares.
  precision: ({ total }) => ({ bound: 16 * total, step: MOMENTS.step }),
  compute: (rows, params) =>
    distanceSums(rows, params, (_, y) => {
      const centred = centredDistances(y.length, apart(y.map((value) => value / params.responseScale)));
      return () => centred;
    }),
});

export const columnRestDistances = defineStatistic({
  name: 'column-rest-distances',
  reveals:
    "each column's distance covariance with the other columns, among low responses and among high ones, over pairs of rows within sites",
  params: momentParams.extend({ cut: z.number(), above: z.boolean() }),
  length: ({ columns }) => 3 * columns.length,
  precision: ({ columns, total }) => ({ bound: 16 * total * columns.length, step: MOMENTS.step }),
  compute(all, params) {
    const { cut, above } = params;
    const rows = all.where(`side:${cut}:${above}`, (i) => all.response[i] > cut === above);
    return distanceSums(rows, params, (byColumn, { length }) => {
      const squares = new Float64Array(length * length);
      for (const column of byColumn)
        for (let i = 0; i < length; i++)
          for (let j = 0; j < i; j++) squares[i * length + j] += (column[i] - column[j]) ** 2;
      return (column) =>
        centredDistances(length, (i, j) =>
          Math.sqrt(Math.max(0, squares[i * length + j] - (column[i] - column[j]) ** 2)),
        );
    });
  },
});
