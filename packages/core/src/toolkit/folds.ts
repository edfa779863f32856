import * as z from 'zod';
import { counted } from '../base/errors.js';
import { range } from '../base/lists.js';
import { MAX_FOLDS, type Fold } from '../data/rows/folds.js';
import { unpackTriangle, type Dense } from '../math/linalg/dense.js';
import { sum } from '../math/linalg/vector.js';
import { covarianceTriangle } from '../statistics/covariance.js';
import { foldCensus, foldSums } from '../statistics/folds.js';
import { sharedSliceCounts } from '../statistics/slices.js';
import type { SharedSlicing } from '../statistics/slicing.js';
import { exposedColumns, groupColumns } from './groups.js';
import type { FitContext } from './method.js';

export const FOLD_STATISTICS = [foldCensus, sharedSliceCounts];
export const FOLD_MOMENT_STATISTICS = [foldSums, covarianceTriangle];

export function foldsOption(fallback: number): z.ZodDefault<z.ZodInt> {
  return z.int().min(2).max(MAX_FOLDS).default(fallback).describe('the most folds of the cross-validation');
}

export interface CountedFold {
  fold: Fold;
  rows: number;
  /** Of each slice, if a slicing was given. */
  counts?: number[];
}

interface FoldNeeds {
  most: number;
  /** The columns that will be summed by fold. */
  columns: number[];
  /** Give it if sums will be taken by fold and slice, or would give those away. */
  slicing?: SharedSlicing;
  /** The fewest slices of a fold that a sum, or a combination of sums, can be narrowed to. One by default. */
  slicesPerSum?: number;
  /** For a second deal in one fit. */
  seed?: number;
}

async function checkedFold(
  context: FitContext,
  { columns, slicing, slicesPerSum = 1 }: FoldNeeds,
  fold: Fold,
): Promise<CountedFold | undefined> {
  const { federation, minGroupRows } = context;
  const asked = groupColumns(context, columns);
  const [census, counts] = await Promise.all([
    federation.sum(foldCensus, { ...asked, fold }),
    slicing && federation.sum(sharedSliceCounts, { slicing, fold }),
  ]);
  const fewest = counts ? sum(counts.toSorted().subarray(0, slicesPerSum)) : census[0];
  const exposed = fewest < minGroupRows || exposedColumns(census.subarray(1), asked, minGroupRows).length > 0;
  return exposed ? undefined : { fold, rows: census[0], counts: counts && [...counts] };
}

/**
 * Deals the rows into as many folds as the smallest group allows: no fold, no slice of one and no level in one may
 * have fewer rows. Only counts are summed until that holds. Undefined if even two folds are too many.
 */
export async function drawFolds(context: FitContext, needs: FoldNeeds): Promise<CountedFold[] | undefined> {
  const { most, seed = context.seed } = needs;
  for (const count of [most, ...[5, 3, 2].filter((fewer) => fewer < most)]) {
    if (count * context.minGroupRows > context.rows) continue;
    const folds = await Promise.all(
      range(count).map((index) => checkedFold(context, needs, { seed, count, index })),
    );
    if (!folds.every((fold) => fold !== undefined)) continue;
    if (count < most)
      context.notice(
        `Used ${count} folds, since ${most} would set fewer than ${counted(context.minGroupRows, 'row')} apart.`,
      );
    return folds;
  }
  return undefined;
}

/** Sums over some rows, each divided by the count of all rows, so that folds add up to the whole. */
export interface FoldMoments {
  share: number;
  sums: Float64Array;
  products: Dense;
}

export async function foldMoments(
  { federation, rows: total }: FitContext,
  { fold, rows }: CountedFold,
  columns: number[],
): Promise<FoldMoments> {
  const [sums, products] = await Promise.all([
    federation.sum(foldSums, { columns, total, fold }),
    federation.sum(covarianceTriangle, { columns, total, fold }),
  ]);
  return { share: rows / total, sums, products: unpackTriangle(products, columns.length) };
}
