import * as z from 'zod';
import type { SiteRows } from '../data/rows/site-rows.js';
import { intervalCounts } from '../data/series/aggregates.js';
import { rowsWhere, slice } from '../data/series/series.js';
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

/** The slice of each of some rows. */
export function labelsOf(rows: SiteRows, slicing: SharedSlicing, start: number, count: number): Int32Array {
  const [responses, labels] = [slice(rows.responseSeries, start, count), new Int32Array(count)];
  for (let i = 0; i < count; i++) labels[i] = sliceOf(slicing, responses[i]);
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

/** Adds each column of `values` to the column of `sums` that its label names. */
function addByLabel(sums: Dense, { rows, cols, data }: Dense, labels: Int32Array): void {
  for (let j = 0; j < rows; j++) {
    for (let i = 0; i < cols; i++) sums.data[j * sums.cols + labels[i]] += data[j * cols + i];
  }
}

/** Columns by slices. */
export function sliceSums(rows: SiteRows, columns: readonly number[], { slicing, counts }: Slices): Dense {
  const sums = dense(columns.length, counts.length);
  const remote = rows.inWarehouse(columns);
  if (remote)
    addByLabel(
      sums,
      remote.warehouse.intervalSums(remote.columns, rows.responseSeries, slicing.cuts),
      Int32Array.from(slicing.slices),
    );
  else
    for (const { values, start } of rows.blocks(columns))
      addByLabel(sums, values, labelsOf(rows, slicing, start, values.cols));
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
export function inSlice({ rows, cols, data }: Dense, labels: Int32Array, wanted: number): Dense {
  const kept = rowsWhere(cols, (i) => labels[i] === wanted);
  const out = dense(rows, kept.length);
  for (let j = 0; j < rows; j++)
    for (let i = 0; i < kept.length; i++) out.data[j * kept.length + i] = data[j * cols + kept[i]];
  return out;
}
