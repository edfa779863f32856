import * as z from 'zod';
import type { Part } from '../data/rows/parts.js';
import type { Statistic } from './statistic.js';

/** All that a method can see of the data. */
export interface Federation {
  readonly sites: number;
  /** The total of a statistic over all sites. Calls made before the next wait share one round. */
  sum<Params>(statistic: Statistic<Params>, params: Params): Promise<Float64Array>;
}

/** A job's view of the sites. */
export interface JobFederation extends Federation {
  readonly rounds: number;
  /** Uploaded by all sites together. */
  readonly bytes: number;
  /** The names of the statistics that were summed. */
  readonly asked: ReadonlySet<string>;
  /** The same sites without a part of their rows, and as if no request had been made. It shares this one's rounds. */
  without(part: Part): JobFederation;
}

/** Carries one round between the coordinator and the whole cohort. */
export interface Transport {
  readonly sites: number;
  /** Sends every site the same request, and hands over each site's upload exactly once. */
  exchange(round: Round, receive: (upload: Uint8Array) => void): Promise<void>;
}

export interface Round {
  /** From 1. */
  number: number;
  /** JSON text, so that every site hashes the same bytes. */
  request: string;
  uploadBytes: number;
  /** What the sites' guards need to know of the rows at all sites. */
  counts?: PooledCounts;
}

/**
 * The totals of finished rounds or, with noise at the coordinator, only what was released of them. A method is
 * deterministic, so with these it resumes where it was stopped.
 */
export interface SumJournal {
  recall(round: Round): Uint8Array | undefined;
  record(round: Round, total: Uint8Array): Promise<void>;
}

const countsSchema = z.strictObject({
  /** Of all sites, in this job. */
  rows: z.int().nonnegative(),
  /** Each cut of the round's slices, with the rows whose response is at most that. */
  ranks: z.array(z.tuple([z.number(), z.int().nonnegative()])),
});
export const pooledCountsSchema = countsSchema.extend({
  /** The same of each fit that leaves rows out, by its `fitKey`. */
  parts: z.record(z.string(), countsSchema).optional(),
});
export type PooledCounts = z.infer<typeof pooledCountsSchema>;
