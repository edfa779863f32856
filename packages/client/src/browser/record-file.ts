/** The file in which a browser's records move. It is loaded only when they do. */
import * as z from 'zod';
import { defineKind, InputError, parseDocument } from '../../../core/src/entries/base.js';
import { canMove, mergeRecords, type Files, type Merge } from '../site/merge-records.js';
import { takeSnapshot } from '../site/records.js';
import { claimDatabase } from './database-store.js';

export const RECORD_FILE = defineKind({
  name: 'file of records',
  format: 2,
  schema: (format) =>
    z.strictObject({
      format,
      /** The name of their database. */
      records: z.string(),
      files: z.record(z.string(), z.string()),
      /** What the page or the app keeps beside the records, such as the key and the policy. */
      settings: z.unknown().optional(),
    }),
  // Format 1 had no settings.
  migrations: { 1: (file) => ({ ...file, settings: undefined }) },
});
export type RecordFile = z.infer<typeof RECORD_FILE.schema>;

export function parseRecordFile(text: string): RecordFile {
  return parseDocument(RECORD_FILE, text);
}

/** It takes the lock, since the records of a running site would be old at once. */
export async function packRecords(folder: string, settings?: unknown): Promise<string> {
  const { store, release } = await claimDatabase(folder);
  try {
    const files: Files = {};
    for (const name of (await store.list()).filter(canMove))
      files[name] = new TextDecoder().decode(await store.read(name));
    return JSON.stringify({
      format: RECORD_FILE.format,
      records: folder,
      files,
      settings,
    } satisfies RecordFile);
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
