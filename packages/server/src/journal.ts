import * as z from 'zod';
import { defineKind, FederationError, hashText, hex } from '../../core/src/entries/base.js';
import {
  cohortKeysSchema,
  jobStatusSchema,
  readStored,
  RecordLog,
  signedJobSchema,
  storedIds,
  type Store,
} from '../../core/src/entries/network.js';
import type { SumJournal } from '../../core/src/entries/site.js';

export const JOURNAL = defineKind({
  name: 'journal entry',
  format: 1,
  schema: (format) =>
    z.strictObject({
      format,
      signed: signedJobSchema,
      status: jobStatusSchema,
      /** Present once every site has accepted. The cohort's keys never change after that. */
      keys: cohortKeysSchema.optional(),
      model: z.unknown().optional(),
    }),
});
export type JournalEntry = z.infer<typeof JOURNAL.schema>;

export const SUMS = defineKind({
  name: 'record of sums',
  format: 1,
  schema: (format) => z.strictObject({ format, request: hex(32), total: z.string() }),
});

function sumsName(id: string): string {
  return `sums-${id}.jsonl`;
}

/** The coordinator's jobs on disk. It holds no upload: a round is stored only as its total. */
export class Journal {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  ids(): Promise<string[]> {
    return storedIds(this.#store, 'job');
  }

  read(id: string): Promise<JournalEntry | undefined> {
    return readStored(this.#store, `job-${id}.json`, JOURNAL);
  }

  write(entry: Omit<JournalEntry, 'format'>): Promise<void> {
    return this.#store.write(
      `job-${entry.signed.id}.json`,
      JSON.stringify({ format: JOURNAL.format, ...entry }),
    );
  }

  /** Totals are needed only to resume. */
  forgetSums(id: string): Promise<void> {
    return this.#store.remove(sumsName(id));
  }
}

export async function openSums(store: Store, id: string): Promise<SumJournal> {
  const log = new RecordLog<z.infer<typeof SUMS.schema>>(store, sumsName(id));
  const finished = await log.recover(SUMS);
  return {
    recall({ number, request }) {
      const entry = finished.at(number - 1);
      if (!entry) return undefined;
      if (entry.request === hashText(request)) return Buffer.from(entry.total, 'base64');
      throw new FederationError(
        'failed',
        'The job no longer repeats its earlier rounds, as after an upgrade. Submit it again.',
      );
    },
    record: ({ request }, total) =>
      log.append({
        format: SUMS.format,
        request: hashText(request),
        total: Buffer.from(total.buffer, total.byteOffset, total.length).toString('base64'),
      }),
  };
}
