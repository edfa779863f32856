import * as z from 'zod';
import { defineKind } from '../../core/src/entries/base.js';
import {
  jobIdSchema,
  LIMITS,
  publicKeySchema,
  RecordLog,
  type Party,
  type Store,
} from '../../core/src/entries/network.js';

export const ANSWERS = defineKind({
  name: 'record of answers',
  format: 1,
  schema: (format) =>
    z.strictObject({
      format,
      job: jobIdSchema,
      keys: z.array(publicKeySchema),
    }),
});
type Answer = z.infer<typeof ANSWERS.schema>;

/** Which keys have answered which jobs, so that a site can learn that its own records are lost or old. */
export class Answers {
  readonly #log: RecordLog<Answer>;
  /** By job, the oldest first. */
  readonly #keys = new Map<string, string[]>();

  constructor(store: Store) {
    this.#log = new RecordLog(store, 'answers.jsonl');
  }

  async load(): Promise<void> {
    for (const { job, keys } of await this.#log.recover(ANSWERS)) this.#keys.set(job, keys);
  }

  /** Call it once the whole cohort has answered a round. Until then the masks hide every upload. */
  async record(job: string, cohort: readonly Party[]): Promise<void> {
    if (this.#keys.has(job)) return;
    const keys = cohort.map(({ key }) => key);
    this.#keys.set(job, keys);
    await this.#log.append({ format: ANSWERS.format, job, keys });
  }

  latestOf(key: string): string[] {
    return [...this.#keys]
      .flatMap(([job, keys]) => (keys.includes(key) ? [job] : []))
      .slice(-LIMITS.openJobs);
  }
}
