import * as z from 'zod';
import { numbersSchema } from '../../../base/lists.js';
import { responseScaleSchema, standardized } from '../../../data/response.js';
import { seriesAt } from '../../../data/rows/row-source.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { slice } from '../../../data/series/series.js';
import { dense, fromRows, row, tabulate, type Dense } from '../../../math/linalg/dense.js';
import { clamp } from '../../../math/linalg/vector.js';
import { evaluateBasis } from '../../../statistics/response-basis.js';
import { sharedSlicingSchema, sliceCount } from '../../../statistics/slicing.js';

const MAX_LANDMARKS = 1000;

/** Public points, one a list. */
export const pointsSchema = z
  .array(numbersSchema)
  .min(1)
  .max(MAX_LANDMARKS)
  .refine((points) => points.every((point) => point.length === points[0].length));

/** Landmarks among several responses. A number is standardised by its unit; a class has none, and is its index. */
export const cloudSchema = z
  .strictObject({ units: z.array(responseScaleSchema.nullable()).min(1), points: pointsSchema })
  .refine(({ units, points }) => points[0]?.length === units.length);
export type Cloud = z.infer<typeof cloudSchema>;

/** The functions of the responses that are summed: indicators of classes, ramps between knots, or distances. */
export const basisSchema = z.union([
  z.strictObject({ classes: sharedSlicingSchema }),
  z.strictObject({
    unit: responseScaleSchema,
    knots: numbersSchema.refine(
      (knots) => knots.length > 1 && knots.every((knot, l) => l === 0 || knot > knots[l - 1]),
    ),
  }),
  cloudSchema,
]);
export type Basis = z.infer<typeof basisSchema>;

export function basisSize(basis: Basis): number {
  if ('classes' in basis) return sliceCount(basis.classes);
  return 'knots' in basis ? basis.knots.length - 1 : basis.points.length;
}

/** No two of the points, be their coordinates numbers or classes, are farther apart. */
export function diameterBound(points: readonly number[][]): number {
  return 2 * Math.max(1, ...points.map((point) => Math.hypot(...point))) + Math.sqrt(2 * points[0].length);
}

/** No function of the basis is larger in magnitude. */
export function basisBound(basis: Basis): number {
  return 'points' in basis ? diameterBound(basis.points) : 1;
}

/** Landmarks by the columns of `values`. Two classes are as far apart as their indicator vectors. */
export function distancesTo(points: readonly number[][], values: Dense, units?: Cloud['units']): Dense {
  const out = dense(points.length, values.cols);
  points.forEach((point, l) => {
    const squares = row(out, l);
    point.forEach((place, k) => {
      const known = row(values, k);
      if (units?.[k] === null)
        for (let i = 0; i < known.length; i++) squares[i] += known[i] === place ? 0 : 2;
      else for (let i = 0; i < known.length; i++) squares[i] += (known[i] - place) * (known[i] - place);
    });
    for (let i = 0; i < squares.length; i++) squares[i] = Math.sqrt(squares[i]);
  });
  return out;
}

/** Takes each column's mean off, in place. What is left of distances is bounded, however far out a row lies. */
export function contrasts(distances: Dense): Dense {
  const { rows, cols, data } = distances;
  const means = new Float64Array(cols);
  for (let l = 0; l < rows; l++) for (let i = 0; i < cols; i++) means[i] += data[l * cols + i] / rows;
  for (let l = 0; l < rows; l++) for (let i = 0; i < cols; i++) data[l * cols + i] -= means[i];
  return distances;
}

/** How many columns of the distances are nearest to each landmark, or to the first of several. */
export function countNearest({ rows, cols, data }: Dense): Float64Array {
  const counts = new Float64Array(rows);
  for (let i = 0; i < cols; i++) {
    let nearest = 0;
    for (let l = 1; l < rows; l++) if (data[l * cols + i] < data[nearest * cols + i]) nearest = l;
    counts[nearest]++;
  }
  return counts;
}

/** Responses by rows. */
export function responseBlock(rows: SiteRows, units: Cloud['units'], start: number, count: number): Dense {
  const series = seriesAt(rows.raw.responses, [...units.keys()]);
  return fromRows(units.map((unit, k) => standardized(slice(series[k], start, count), unit ?? undefined)));
}

/** Ramp l rises from 0 at knot l to 1 at the next. */
export function ramps(knots: readonly number[], values: ArrayLike<number>): Dense {
  return tabulate(knots.length - 1, values.length, (l, i) =>
    clamp((values[i] - knots[l]) / (knots[l + 1] - knots[l]), 0, 1),
  );
}

/** The basis's functions by rows. */
export function basisBlock(rows: SiteRows, basis: Basis, start: number, count: number): Dense {
  if ('knots' in basis) return ramps(basis.knots, responseBlock(rows, [basis.unit], start, count).data);
  if ('points' in basis)
    return contrasts(distancesTo(basis.points, responseBlock(rows, basis.units, start, count), basis.units));
  return evaluateBasis(basis.classes, slice(rows.responseSeries, start, count));
}
