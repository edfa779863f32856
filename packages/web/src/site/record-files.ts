import * as z from 'zod';
import { claimDatabase, databaseStore } from '../../../client/src/browser/database-store.js';
import { AUDIT_FILE } from '../../../client/src/site/audit.js';
import { parseDocument } from '../../../core/src/documents.js';
import { InputError } from '../../../core/src/errors.js';
import type { Store } from '../../../core/src/network/store.js';

const bundleSchema = z.strictObject({
  format: z.literal(1),
  records: z.string(),
  files: z.record(z.string(), z.string()),
});

export async function withRecords<T>(folder: string, read: (store: Store) => Promise<T>): Promise<T> {
  const store = await databaseStore(folder);
  return read(store).finally(() => store.close());
}

export function hasRecords(folder: string): Promise<boolean> {
  return withRecords(folder, async (store) => (await store.list()).includes(AUDIT_FILE));
}

/** Open jobs stay behind: in two places, one job's masks could cover two messages. */
export function packRecords(folder: string): Promise<string> {
  return withRecords(folder, async (store) => {
    const files: Record<string, string> = {};
    for (const name of await store.list())
      if (!name.startsWith('job-')) files[name] = new TextDecoder().decode(await store.read(name));
    return JSON.stringify({ format: 1, records: folder, files });
  });
}

/** Never replaces a log, which would forget what has been answered here. */
export async function unpackRecords(folder: string, text: string): Promise<void> {
  const { records, files } = parseDocument(bundleSchema, text, 'file of records');
  if (records !== folder) throw new InputError('bad-file', 'These are the records of another key.');
  const { store, release } = await claimDatabase(folder);
  try {
    if (await hasRecords(folder))
      throw new InputError('bad-file', 'This key already has records here, and they are not replaced.');
    // The log goes last, so that an interrupted move can be made again.
    const names = Object.keys(files).sort((a, b) => Number(a === AUDIT_FILE) - Number(b === AUDIT_FILE));
    for (const name of names) await store.write(name, files[name]);
  } finally {
    await release();
  }
}
