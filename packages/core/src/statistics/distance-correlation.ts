import * as z from 'zod';
import { evenPlaces, range } from '../base/lists.js';
import { responseScaleSchema } from '../data/response.js';
import { oneFoldSchema } from '../data/rows/folds.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { slice } from '../data/series/series.js';
import { dense, fromRows, pickRows, transpose, type Dense } from '../math/linalg/dense.js';
import { crossProduct } from '../math/linalg/products.js';
import { axpy, dot, scale, sum } from '../math/linalg/vector.js';
import { COUNTS, defineStatistic, matrixSchema, momentParams, MOMENTS } from '../protocol/statistic.js';

/** A larger site pairs only this many of its rows at once, evenly spaced. */
export const MAX_PAIRED_ROWS = 400;

/** What one distance between two rows costs, in multiplications. */
export const PAIR_STEP = 20;

/** Of the distances in one variable among a site's paired rows. */
export function pairWork(rows: number): number {
  return Math.min(rows, MAX_PAIRED_ROWS) ** 2 * PAIR_STEP;
}

/** Székely and Rizzo's (2014) U-centring, which makes the mean product of two such matrices unbiased. */
export function centredDistances(count: number, distance: (i: number, j: number) => number): Float64Array {
  const [out, sums] = [new Float64Array((count * (count - 1)) / 2), new Float64Array(count)];
  for (let i = 0, k = 0; i < count; i++) {
    for (let j = 0; j < i; j++, k++) {
      out[k] = distance(i, j);
      sums[i] += out[k];
      sums[j] += out[k];
    }
  }
  const grand = sum(sums) / ((count - 1) * (count - 2));
  for (let i = 0, k = 0; i < count; i++)
    for (let j = 0; j < i; j++, k++) out[k] += grand - (sums[i] + sums[j]) / (count - 2);
  return out;
}

function distanceBetween({ cols, data }: Dense, i: number, j: number): number {
  let squares = 0;
  for (let k = 0; k < cols; k++) squares += (data[i * cols + k] - data[j * cols + k]) ** 2;
  return Math.sqrt(squares);
}

/** The places of the rows that are paired: one sample, or as many as it takes to cover the smallest group. */
export function pairedSamples({ count, context }: SiteRows): number[][] {
  const samples = Math.max(1, Math.ceil(Math.min(count, context.minGroupRows) / MAX_PAIRED_ROWS));
  const places = evenPlaces(count, samples * MAX_PAIRED_ROWS);
  return range(samples).map((s) => places.filter((_, i) => i % samples === s));
}

/** The paired rows by the columns, and their responses. */
export function pairedRows(
  rows: SiteRows,
  columns: number[],
  places = evenPlaces(rows.count, MAX_PAIRED_ROWS),
): { x: Dense; y: number[] } {
  const [x, y] = [dense(places.length, columns.length), [] as number[]];
  for (const { values, start } of rows.blocks(columns)) {
    const inside = places.map((place) => place - start).filter((i) => i >= 0 && i < values.cols);
    const responses = slice(rows.responseSeries, start, values.cols);
    x.data.set(pickRows(transpose(values), inside).data, y.length * columns.length);
    y.push(...inside.map((i) => responses[i]));
  }
  return { x, y };
}

function hasPairs({ count, context }: SiteRows): boolean {
  return count >= Math.max(4, context.minGroupRows);
}

export const pairingSites = defineStatistic({
  name: 'pairing-sites',
  reveals: 'how many sites have enough rows to pair, in all or in a fold, with a response that varies',
  params: z.strictObject({ fold: oneFoldSchema.optional() }),
  length: () => 1,
  precision: () => COUNTS,
  compute(all, { fold }) {
    const rows = all.sample(fold);
    const y = slice(rows.responseSeries);
    return Float64Array.of(Number(hasPairs(rows) && y.some((value) => value !== y[0])));
  },
});

/**
 * For each fit, the squared distance covariance of the response and the scores, then each one's with itself, weighted
 * by the site's share of `total`. Without `response`, the responses are classes, all equally far apart.
 */
export const withinSiteDistances = defineStatistic({
  name: 'within-site-distances',
  reveals:
    "the distance covariance of the response with each candidate fit's scores, over pairs of rows within sites",
  params: momentParams
    .extend({
      fits: z.array(matrixSchema.min(1)),
      response: responseScaleSchema.optional(),
      fold: oneFoldSchema.optional(),
    })
    .refine(({ columns, fits }) => fits.flat().every(({ length }) => length === columns.length)),
  length: ({ fits }) => 3 * fits.length,
  precision({ fits, total }) {
    // No standardised value exceeds √total, and centring does not raise a sum of squares.
    const reach = Math.max(1, ...fits.map((fit) => sum(fit.flat().map(Math.abs))));
    return { bound: 16 * total * reach ** 2, step: MOMENTS.step };
  },
  work: ({ fits }, rows) => fits.flat().length * pairWork(rows),
  compute(all, { columns, total, fits, response, fold }) {
    const rows = all.sample(fold);
    const sums = new Float64Array(3 * fits.length);
    if (!hasPairs(rows)) return sums;
    const samples = pairedSamples(rows);
    for (const places of samples) {
      const { x, y } = pairedRows(rows, columns, places);
      const count = y.length;
      const a = centredDistances(count, (i, j) =>
        response ? Math.abs(y[i] - y[j]) / response.scale : Number(y[i] !== y[j]),
      );
      const products = fits.flatMap((fit) => {
        const scores = crossProduct(x, fromRows(fit));
        const e = centredDistances(count, (i, j) => distanceBetween(scores, i, j));
        return [dot(a, e), dot(a, a), dot(e, e)];
      });
      axpy(sums, 2 / (count * (count - 3)), Float64Array.from(products));
    }
    return scale(sums, rows.count / (samples.length * total));
  },
});
