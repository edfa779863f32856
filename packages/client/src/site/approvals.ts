import * as z from 'zod';
import { defineKind, hex } from '../../../core/src/entries/base.js';
import { readStored, storedIds, type Store } from '../../../core/src/entries/network.js';

/** What a site's operator is asked to decide. */
export interface ApprovalRequest {
  job: string;
  analyst: string;
  created: string;
  method: string;
  response: string | null;
  features: string[];
  sites: string[];
  options: Record<string, unknown>;
  /** `approval` if the policy asks for every job, or the change that the guard found. */
  rule: string;
  reason: string;
}

export function describeOptions(options: ApprovalRequest['options']): string {
  return Object.entries(options)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${name === 'bounds' ? JSON.stringify(value) : String(value)}`)
    .join(' ');
}

export const APPROVAL = defineKind({
  name: 'request for approval',
  format: 1,
  schema: (format) =>
    z.strictObject({
      format,
      request: z.strictObject({
        job: z.string(),
        analyst: z.string(),
        created: z.string(),
        method: z.string(),
        response: z.string().nullable(),
        features: z.array(z.string()),
        sites: z.array(z.string()),
        options: z.record(z.string(), z.unknown()),
        rule: z.string(),
        reason: z.string(),
      }),
      /** The hashes of the job, and of the cohort and rows, that were put to the operator. */
      jobHash: hex(32),
      exposure: hex(32),
      /** Whether the job waits for the decision, or was refused and may be submitted again. */
      waiting: z.boolean(),
      approved: z.boolean().optional(),
    }),
});
export type StoredRequest = z.infer<typeof APPROVAL.schema>;

/** Requests and decisions rest in the store, so that another process can decide and a restart forgets nothing. */
export class Approvals {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async all(): Promise<StoredRequest[]> {
    const stored = await Promise.all((await storedIds(this.#store, 'request')).map((job) => this.find(job)));
    return stored
      .filter((entry) => entry !== undefined)
      .sort((a, b) => a.request.created.localeCompare(b.request.created));
  }

  find(job: string): Promise<StoredRequest | undefined> {
    return readStored(this.#store, `request-${job}.json`, APPROVAL);
  }

  put(entry: StoredRequest): Promise<void> {
    return this.#store.write(`request-${entry.request.job}.json`, JSON.stringify(entry));
  }

  remove(job: string): Promise<void> {
    return this.#store.remove(`request-${job}.json`);
  }
}
