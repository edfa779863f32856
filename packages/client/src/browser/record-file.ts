/** The file in which a browser's records move. It is loaded only when they do. */
import * as z from 'zod';
import { InputError, parseDocument } from '../../../core/src/entries/base.js';
import { canMove, mergeRecords, type Files, type Merge } from '../site/merge-records.js';
import { takeSnapshot } from '../site/records.js';
import { claimDatabase } from './database-store.js';
// It is loaded already. Importing it whole keeps the bundler from cutting it into files that compress badly.
import './site.js';

const recordFileSchema = z.strictObject({
  format: z.literal([1, 2]),
  /** The name of their database. */
  records: z.string(),
  files: z.record(z.string(), z.string()),
  /** From format 2: what the page or the app keeps beside the records, such as the key and the policy. */
  settings: z.unknown().optional(),
});
export type RecordFile = z.infer<typeof recordFileSchema>;

export function parseRecordFile(text: string): RecordFile {
  return parseDocument(recordFileSchema, text, 'file of records', { newestFormat: 2 });
}

/** It takes the lock, since the records of a running site would be old at once. */
export async function packRecords(folder: string, settings?: unknown): Promise<string> {
  const { store, release } = await claimDatabase(folder);
  try {
    const files: Files = {};
    for (const name of (await store.list()).filter(canMove))
      files[name] = new TextDecoder().decode(await store.read(name));
    return JSON.stringify({ format: 2, records: folder, files, settings } satisfies RecordFile);
  } finally {
    await release();
  }
}

/** Adds to the records that are here, and takes nothing from them. */
export async function unpackRecords(folder: string, { records, files }: RecordFile): Promise<Merge> {
  if (records !== folder) throw new InputError('bad-file', 'These are the records of another site.');
  const { store, release } = await claimDatabase(folder);
  try {
    const merge = mergeRecords(await takeSnapshot(store), files);
    await store.writeAll(merge.files);
    return merge;
  } finally {
    await release();
  }
}
