import * as z from 'zod';
import { defineKind, hex } from '../../../core/src/entries/base.js';

export const fingerprintSchema = z.strictObject({
  rows: z.int(),
  columns: z.array(z.tuple([z.string(), hex(32)])),
});

const countsSchema = z.array(z.int());

const slicingSchema = z.strictObject({
  /** Slicings with the same scope cut the same rows. */
  scope: z.string(),
  /** Whether the analyst chose the slices, and not the method. */
  chosen: z.boolean(),
  /** Names the columns whose gaps left rows out. */
  dropping: z.string(),
  knots: z.literal(true).optional(),
  cuts: z.array(z.number()),
  slices: countsSchema,
  counts: countsSchema,
});
export type KeptSlicing = z.infer<typeof slicingSchema>;

export const HISTORY = defineKind({
  name: 'history',
  format: 1,
  schema: (format) =>
    z.union([
      z.strictObject({
        format,
        /** The sites' public keys, sorted. */
        cohort: z.array(hex(32)),
        data: fingerprintSchema,
        /** Rows left out for their gaps. */
        omitted: z.array(z.int()),
        /** Leading rows left out because the model that the job resumes has used them. */
        skipped: z.int().optional(),
        /** The data are rows to remove from a model, which vouches for no other job on them. */
        removal: z.literal(true).optional(),
        /** The hash of what a validation asks. Each shows sums over other rows, or of other functions of them. */
        validation: hex(32).optional(),
      }),
      z.strictObject({
        format,
        /** The features that the releases cover, if they are few. Otherwise they count against all. */
        columns: z.array(z.string()).optional(),
        releases: z.array(z.tuple([z.string(), z.string(), z.number()])),
        slicings: z.array(slicingSchema).optional(),
        silenced: z.array(z.string()).optional(),
      }),
      // Written when the operator starts afresh without some of the site's records.
      z.strictObject({ format, time: z.string(), lost: z.literal(true) }),
    ]),
});
export type HistoryEntry = z.infer<typeof HISTORY.schema>;

/** Whose rows go into a job's sums. Two jobs that differ here can be subtracted to expose the difference. */
export type Exposure = Extract<HistoryEntry, { cohort: unknown }>;

/** What one round disclosed that no earlier round had. */
export type RoundRelease = Extract<HistoryEntry, { releases: unknown }>;
