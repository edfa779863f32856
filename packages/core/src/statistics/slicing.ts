import * as z from 'zod';
import { sumsByLabel, type RowBlock } from '../data/rows/reducers.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { intervalCounts } from '../data/series/aggregates.js';
import { slice } from '../data/series/series.js';
import { dense, type Dense } from '../math/linalg/dense.js';
import {
  countBelow,
  countThrough,
  mergedCounts,
  mergeSmallGroups,
  sliceEnds,
} from '../math/ranks/slicing.js';

/** The site slices by itself: about 20 rows a slice and at most `most` slices, or one slice a class. */
export const ownSlicingSchema = z.strictObject({ most: z.int().min(2), classes: z.boolean() });
export type OwnSlicing = z.infer<typeof ownSlicingSchema>;

/** Slices that all sites share. Interval h ends at `cuts[h]`, included, and belongs to slice `slices[h]`. */
export const sharedSlicingSchema = z
  .strictObject({ cuts: z.array(z.number()), slices: z.array(z.int().nonnegative()) })
  .refine(({ cuts, slices }) => slices.length === cuts.length + 1);
export type SharedSlicing = z.infer<typeof sharedSlicingSchema>;

export interface Slices {
  slicing: SharedSlicing;
  counts: number[];
}

const ROWS_PER_SLICE = 20;

export function sliceCount({ slices }: SharedSlicing): number {
  return Math.max(...slices) + 1;
}

/** Every shared slicing among a statistic's parameters, however deep, so that no statistic can hide one from the guards. */
export function slicingsIn(params: unknown): SharedSlicing[] {
  if (typeof params !== 'object' || params === null) return [];
  if (Array.isArray(params)) return typeof params[0] === 'object' ? params.flatMap(slicingsIn) : [];
  const { cuts, slices } = params as Partial<SharedSlicing>;
  return Array.isArray(cuts) && Array.isArray(slices)
    ? [{ cuts, slices }]
    : Object.values(params).flatMap(slicingsIn);
}

export function sliceOf({ cuts, slices }: SharedSlicing, value: number): number {
  return slices[countBelow(cuts, value)];
}

export function sortedResponse(rows: SiteRows): Float64Array {
  return rows.remember('sorted-response', () => slice(rows.responseSeries).sort());
}

/** The ranks at which the first `most` runs of equal responses end. */
export function tieEnds(rows: SiteRows, most = Infinity): number[] {
  const sorted = sortedResponse(rows);
  const ends: number[] = [];
  for (let end = 0; end < sorted.length && ends.length < most; ends.push(end))
    end = countThrough(sorted, sorted[end]);
  return ends;
}

/** The slice of each of a block's rows, or of all rows. */
export function labelsOf(rows: SiteRows, slicing: SharedSlicing, block?: RowBlock): Int32Array {
  const responses = block ? block.read(rows.responseSeries) : slice(rows.responseSeries);
  const labels = new Int32Array(responses.length);
  for (let i = 0; i < labels.length; i++) labels[i] = sliceOf(slicing, responses[i]);
  return labels;
}

export function sharedSlices(rows: SiteRows, slicing: SharedSlicing): Slices {
  return { slicing, counts: mergedCounts(intervalCounts(rows.responseSeries, slicing.cuts), slicing.slices) };
}

/** No slice has fewer rows than the site's smallest group, so a site may be left with a single slice. */
export function ownSlices(rows: SiteRows, { most, classes }: OwnSlicing): Slices {
  return rows.remember(`slices:${most}:${classes}`, () => {
    const sorted = sortedResponse(rows);
    const wanted = Math.min(most, Math.max(2, Math.round(rows.count / ROWS_PER_SLICE)));
    const ties = tieEnds(rows, classes ? Infinity : wanted + 1);
    const ends =
      classes || ties.length <= wanted
        ? ties
        : sliceEnds(rows.count, wanted, (rank) => ({
            below: countBelow(sorted, sorted[rank - 1]),
            through: countThrough(sorted, sorted[rank - 1]),
          }));
    const counts = ends.map((end, h) => end - (ends[h - 1] ?? 0));
    const slices = mergeSmallGroups(counts, rows.context.minGroupRows, !classes);
    const cuts = ends.slice(0, -1).map((end) => sorted[end - 1]);
    return { slicing: { cuts, slices }, counts: mergedCounts(counts, slices) };
  });
}

/** Columns by slices. */
export function sliceSums(rows: SiteRows, columns: readonly number[], { slicing, counts }: Slices): Dense {
  const remote = rows.inWarehouse(columns);
  const byInterval = remote?.warehouse.intervalSums(remote.columns, rows.responseSeries, slicing.cuts);
  if (byInterval) return sumsByLabel(byInterval, slicing.slices, counts.length);
  const sums = rows.sum(columns, (block) => block.byGroup(labelsOf(rows, slicing, block), counts.length));
  return dense(columns.length, counts.length, sums);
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
