import * as z from 'zod';
import { columnsSchema, numbersSchema } from '../base/lists.js';
import type { Random } from '../base/random.js';
import { oneFoldSchema } from '../data/rows/folds.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import type { Precision } from './ring.js';

/** How a site counts the independent numbers in a sum. By default all are new, and cover the rows of `params.columns`. */
export interface Counting<Params> {
  /** Over all rows, it is a part of one matrix of means or products, whichever columns are asked for. */
  readonly moments?: true;
  /** The parameters that a solver moves. Steps that agree in them roughly give nearly the same numbers. */
  readonly iterate?: readonly string[];
  /** It sums the responses alone. */
  readonly withoutFeatures?: true;
  /** Where many of its numbers nearly repeat others. */
  independent?(params: Params): number;
  /** Its numbers are shared out among the slices. Other sliced sums give a slice one number for each column. */
  readonly bySlice?: true;
  /** For groups that are not slices: the smallest one's pooled rows, and the numbers that rest on it alone. */
  smallestGroup?(params: Params): { rows: number; numbers: number } | undefined;
}

/** A named function that a site runs on its own rows. Only its total over all sites is ever seen. */
export interface Statistic<Params> {
  readonly name: string;
  /** What the total tells the coordinator. */
  readonly reveals: string;
  /** The rule of a deployed site's policy that must allow it, if it can show a single site's part. */
  readonly optIn?: 'siteAdmm' | 'residentPopulations' | 'siteFigures';
  /** Whether later statistics depend on its having run, so that a restarted site must run it again. */
  readonly changesState?: boolean;
  readonly params: z.ZodType<Params>;
  length(params: Params): number;
  precision(params: Params): Precision;
  /** Its multiplications on this many rows, roughly. By default each row takes one for each number of the sum and of the parameters. */
  work?(params: Params, rows: number): number;
  readonly counting?: Counting<NoInfer<Params>>;
  compute(rows: SiteRows, params: Params): Float64Array;
  /** In a private job, its price as ρ. */
  cost?(params: Params): number;
  /** Adds a site's noise, before the masks. */
  perturb?(values: Float64Array, params: Params, random: Random): Float64Array;
  /** Turns the exact total into what the coordinator may keep and use. */
  release?(total: Float64Array, params: Params, random: Random): Float64Array;
}

/** Infers the type of the parameters from their schema. */
export function defineStatistic<Params>(statistic: Statistic<Params>): Statistic<Params> {
  return statistic;
}

/** What a sine, an exponential or a step outside the SIMD kernels costs, in multiplications within them. */
export const SLOW_STEP = 100;

/** Whole numbers, summed exactly. */
export const COUNTS: Precision = { bound: 2 ** 40, step: 1 };

/** Second moments of standardised columns, divided by the pooled count of rows: at most 1 but for rounding. */
export const MOMENTS: Precision = { bound: 2, step: 1e-13 };

/** Sums and squares in the columns' own units, before any scale is known. */
export const WIDE: Precision = { bound: 2 ** 250, step: 2 ** -240 };

export const matrixSchema = z.array(numbersSchema);

/** The columns that a statistic covers, and the pooled count of rows that it divides by. */
export const momentParams = z.strictObject({ columns: columnsSchema, total: z.int().positive() });

/** The rows that a statistic covers; see {@link SiteRows.sample}. */
export const foldSchema = z.union([z.int(), oneFoldSchema]).optional();
