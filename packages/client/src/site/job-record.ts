import * as z from 'zod';
import { defineKind, hex, migrate } from '../../../core/src/entries/base.js';
import {
  readStored,
  RecordLog,
  setupSchema,
  storedIds,
  type Setup,
  type Store,
} from '../../../core/src/entries/network.js';
import { HISTORY } from './history-entry.js';

const [exposureSchema] = HISTORY.schema.options;

/** With the head, a request reproduces its answer; the hash proves that it did. */
const roundSchema = z.strictObject({
  request: z.string(),
  answerHash: hex(32),
  setup: setupSchema.optional(),
});
export type RoundRecord = z.infer<typeof roundSchema>;

/** A head, and then the rounds. */
export const JOB_RECORD = defineKind({
  name: 'record of a job',
  format: 1,
  schema: (format) =>
    z.union([
      z.strictObject({
        format,
        jobHash: hex(32),
        analyst: z.string(),
        /** The site's X25519 keys for this job alone. */
        publicKey: hex(32),
        secretKey: hex(32),
        exposure: z.preprocess((exposure) => migrate(HISTORY, exposure), exposureSchema),
        /** Whether the operator let it past the guard. */
        approved: z.boolean(),
      }),
      roundSchema,
    ]),
});
const [headSchema] = JOB_RECORD.schema.options;
export type JobHead = z.infer<typeof headSchema>;

export const ENDING = defineKind({
  name: 'record of an ended job',
  format: 1,
  schema: (format) => z.strictObject({ format, rule: z.string(), reason: z.string() }),
});
export type Ending = Omit<z.infer<typeof ENDING.schema>, 'format'>;

/** What a site must remember about one job, so that no mask ever covers two messages. */
export class JobRecord {
  head?: JobHead;
  rounds: RoundRecord[] = [];
  /** Present once the job is over at this site: what it says if it is offered again. */
  ending?: Ending;
  readonly #store: Store;
  readonly #id: string;
  readonly #log: RecordLog<JobHead | RoundRecord>;

  constructor(store: Store, id: string) {
    this.#store = store;
    this.#id = id;
    this.#log = new RecordLog(store, `job-${id}.jsonl`);
  }

  static openIds(store: Store): Promise<string[]> {
    return storedIds(store, 'job');
  }

  get setup(): Setup | undefined {
    return this.rounds[0]?.setup;
  }

  async load(): Promise<void> {
    this.ending = await readStored(this.#store, `ended-${this.#id}.json`, ENDING);
    if (this.ending) return this.#store.remove(`job-${this.#id}.jsonl`);
    const [head, ...rounds] = await this.#log.recover(JOB_RECORD);
    this.head = headSchema.optional().parse(head);
    this.rounds = z.array(roundSchema).parse(rounds);
  }

  async begin(head: JobHead): Promise<void> {
    await this.#log.append(head);
    this.head = head;
  }

  async addRound(round: RoundRecord): Promise<void> {
    await this.#log.append(round);
    this.rounds.push(round);
  }

  /** Deletes the job's key. What stays keeps a replayed job from being run again. */
  async end(ending: Ending): Promise<void> {
    [this.ending, this.head, this.rounds] = [ending, undefined, []];
    await this.#store.write(`ended-${this.#id}.json`, JSON.stringify({ format: ENDING.format, ...ending }));
    await this.#store.remove(`job-${this.#id}.jsonl`);
  }
}
