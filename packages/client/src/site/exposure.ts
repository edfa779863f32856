import { hashText } from '../../../core/src/entries/base.js';
import type { Exposure } from './history-entry.js';
import type { Fingerprint } from './job-data.js';

export function exposureHash({ cohort, data, omitted, skipped, removal, validation }: Exposure): string {
  const marks = [skipped, removal, validation].filter(Boolean);
  return hashText(JSON.stringify([cohort, data.rows, data.columns, omitted, ...marks]));
}

/** A column that only one of the two has was never summed in the other, so it cannot differ. */
export function sameData(a: Fingerprint, b: Fingerprint): boolean {
  const hashes = new Map(a.columns);
  return a.rows === b.rows && b.columns.every(([name, hash]) => (hashes.get(name) ?? hash) === hash);
}
