import * as z from 'zod';
import { dense, type Dense } from '../linalg/dense.js';
import { countBelow, countThrough, mergedCounts, mergeSmallGroups, sliceEnds } from '../numeric/slicing.js';
import type { SiteRows } from './site-rows.js';

/** The site slices by itself: about 20 rows a slice and at most `most` slices, or one slice a class. */
export const ownSlicingSchema = z.strictObject({ most: z.int().min(2), classes: z.boolean() });
export type OwnSlicing = z.infer<typeof ownSlicingSchema>;

/** Slices that all sites share. Interval h ends at `cuts[h]`, included, and belongs to slice `slices[h]`. */
export const sharedSlicingSchema = z
  .strictObject({ cuts: z.array(z.number()), slices: z.array(z.int().nonnegative()) })
  .refine(({ cuts, slices }) => slices.length === cuts.length + 1);
export type SharedSlicing = z.infer<typeof sharedSlicingSchema>;

export interface Slices {
  /** Each row's slice. */
  labels: Int32Array;
  counts: number[];
}

const ROWS_PER_SLICE = 20;

export function sliceCount({ slices }: SharedSlicing): number {
  return Math.max(...slices) + 1;
}

export function sliceOf({ cuts, slices }: SharedSlicing, value: number): number {
  return slices[countBelow(cuts, value)];
}

export function sortedResponse(rows: SiteRows): Float64Array {
  return rows.remember('sorted-response', () => rows.response.slice().sort());
}

export function distinctResponses(rows: SiteRows): Float64Array {
  return sortedResponse(rows).filter((value, i, sorted) => i === 0 || value !== sorted[i - 1]);
}

export function sharedSlices(rows: SiteRows, slicing: SharedSlicing): Slices {
  const labels = Int32Array.from(rows.response, (value) => sliceOf(slicing, value));
  const counts = new Array<number>(sliceCount(slicing)).fill(0);
  for (const label of labels) counts[label]++;
  return { labels, counts };
}

/** No slice has fewer rows than the site's smallest group, so a site may be left with a single slice. */
export function ownSlices(rows: SiteRows, { most, classes }: OwnSlicing): Slices {
  return rows.remember(`slices:${most}:${classes}`, () => {
    const sorted = sortedResponse(rows);
    const wanted = Math.min(most, Math.max(2, Math.round(rows.count / ROWS_PER_SLICE)));
    const distinct = distinctResponses(rows);
    const ends =
      classes || distinct.length <= wanted
        ? Array.from(distinct, (value) => countThrough(sorted, value))
        : sliceEnds(rows.count, wanted, (rank) => ({
            below: countBelow(sorted, sorted[rank - 1]),
            through: countThrough(sorted, sorted[rank - 1]),
          }));
    const counts = ends.map((end, h) => end - (ends[h - 1] ?? 0));
    const slices = mergeSmallGroups(counts, rows.context.minGroupRows, !classes);
    const cuts = ends.slice(0, -1).map((end) => sorted[end - 1]);
    return { labels: sharedSlices(rows, { cuts, slices }).labels, counts: mergedCounts(counts, slices) };
  });
}

/** Columns by slices. */
export function sliceSums(rows: SiteRows, columns: readonly number[], { labels, counts }: Slices): Dense {
  const sums = dense(columns.length, counts.length);
  for (const { values, start } of rows.blocks(columns)) {
    for (let j = 0; j < values.rows; j++) {
      for (let i = 0; i < values.cols; i++) {
        sums.data[j * sums.cols + labels[start + i]] += values.data[j * values.cols + i];
      }
    }
  }
  return sums;
}

/** F with F F' = Σ_h s_h s_h' / (n_h total), from the slice sums s_h: a root of SIR's kernel. */
export function kernelFactor(sums: Dense, counts: ArrayLike<number>, total: number): Dense {
  const data = sums.data.map((value, k) => value / Math.sqrt(counts[k % sums.cols] * total));
  return dense(sums.rows, sums.cols, data);
}

export function ownKernelFactor(
  rows: SiteRows,
  { columns, slicing, total }: { columns: readonly number[]; slicing: OwnSlicing; total: number },
): Dense {
  const slices = ownSlices(rows, slicing);
  return kernelFactor(sliceSums(rows, columns, slices), slices.counts, total);
}

/** The columns of a block that fall in one slice. */
export function inSlice(values: Dense, start: number, { labels }: Slices, slice: number): Dense {
  const data = values.data.filter((_, k) => labels[start + (k % values.cols)] === slice);
  return dense(values.rows, data.length / values.rows, data);
}
