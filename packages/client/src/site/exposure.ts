import * as z from 'zod';
import { hashText, hex } from '../../../core/src/entries/base.js';
import type { Fingerprint } from './job-data.js';

/** Whose rows go into a job's sums. Two jobs that differ here can be subtracted to expose the difference. */
export const exposureSchema = z.strictObject({
  format: z.literal(1),
  /** The sites' public keys, sorted. */
  cohort: z.array(hex(32)),
  data: z.strictObject({ rows: z.int(), columns: z.array(z.tuple([z.string(), hex(32)])) }),
  /** Rows left out for their gaps. */
  omitted: z.array(z.int()),
  /** Leading rows left out because the model that the job resumes has used them. */
  skipped: z.int().optional(),
  /** The data are rows to remove from a model, which vouches for no other job on them. */
  removal: z.literal(true).optional(),
});
export type Exposure = z.infer<typeof exposureSchema>;

export function exposureHash({ cohort, data, omitted, skipped, removal }: Exposure): string {
  const marks = [skipped, removal].filter(Boolean);
  return hashText(JSON.stringify([cohort, data.rows, data.columns, omitted, ...marks]));
}

/** A column that only one of the two has was never summed in the other, so it cannot differ. */
export function sameData(a: Fingerprint, b: Fingerprint): boolean {
  const hashes = new Map(a.columns);
  return a.rows === b.rows && b.columns.every(([name, hash]) => (hashes.get(name) ?? hash) === hash);
}
