import * as z from 'zod';
import { defineKind } from '../../../core/src/entries/base.js';
import { removes } from '../../../core/src/entries/fit.js';
import { readStored, type Job, type Store } from '../../../core/src/entries/network.js';
import type { Engine } from './engine.js';
import { sameData } from './exposure.js';
import { fingerprintSchema } from './history-entry.js';
import type { Change } from './history.js';
import type { Fingerprint } from './job-data.js';
import { refusal } from './policy.js';

/** Where rows have few distinct values, a handful of witnesses could all turn up in new rows by chance. */
const WITNESSES = { most: 32, fewest: 8 };

export const USED_ROWS = defineKind({
  name: 'record of used rows',
  format: 1,
  schema: (format) =>
    z.strictObject({
      format,
      /** At the last job that added rows, with their digest. */
      data: fingerprintSchema,
      digest: z.int().optional(),
      /** Of those data, and of any that they replaced. */
      witnesses: z.array(z.array(z.int())).default([]),
      /** The batches of these data that have left the model since, oldest first. */
      removed: z.array(z.strictObject({ rows: z.int(), digest: z.int().optional() })).default([]),
    }),
});
type Used = z.infer<typeof USED_ROWS.schema>;

/** The leading rows that are not new, and the removed batches that are still among them. */
interface Start {
  skipped: number;
  removed: Used['removed'];
}

/** Which of this site's rows are in the models that can be resumed. None of it leaves the site. */
export class UsedRows {
  readonly #store: Store;
  readonly #engine: Engine;
  readonly #key: string;

  constructor(store: Store, engine: Engine, key: string) {
    this.#store = store;
    this.#engine = engine;
    this.#key = key;
  }

  /** Before the first answer, so that no model can hold rows of which there is no record. */
  async record(job: Job, data: Fingerprint): Promise<void> {
    const { id, plan, signed } = job;
    if (plan.privacy || !plan.method.resumable || job.validation || job.rowPlan.holdOut !== undefined) return;
    const [used, digest] = [await this.#earlier(job), await this.#engine.digest(data.rows)];
    let next: Used;
    if (used && removes(plan)) {
      const gone = await this.#engine.present(signed, used.witnesses.flat());
      const witnesses = used.witnesses.map((tags) => tags.filter((tag) => !gone.includes(tag)));
      next = { ...used, witnesses, removed: [...used.removed, { rows: data.rows, digest }] };
    } else {
      const start = used && (await this.#start(used, data));
      const older = used?.witnesses.slice(0, start ? -1 : undefined) ?? [];
      const witnesses = [...older, await this.#engine.witnesses(signed, WITNESSES.most)];
      next = { format: USED_ROWS.format, data, digest, witnesses, removed: start?.removed ?? [] };
    }
    await this.#store.write(`used-${id}.json`, JSON.stringify(next));
  }

  /** How many leading rows the job's earlier model has used, or what the operator must decide. */
  async find(job: Job, data: Fingerprint): Promise<{ skipped?: number; doubt?: Change }> {
    if (!job.plan.earlier) return {};
    const used = await this.#earlier(job);
    if (removes(job.plan)) {
      if (used) return { doubt: 'removal' };
      throw refusal('unknownModel', 'It has no record of its part in the model, so it can remove no rows.');
    }
    if (!used) return { doubt: 'unknownModel' };
    const start = await this.#start(used, data);
    return start ? { skipped: start.skipped } : { doubt: 'replacedRows' };
  }

  /** @throws a refusal, whatever the operator said, if the job would plainly count rows twice or remove new ones. */
  async check(job: Job, data: Fingerprint): Promise<void> {
    const used = await this.#earlier(job);
    if (!used) return;
    const start = await this.#start(used, data);
    if (removes(job.plan)) {
      if (!start || start.skipped === data.rows) return;
      throw refusal(
        'removal',
        'Its data have rows that the model has not used. Join with just the rows to remove.',
      );
    }
    if (start) return;
    const present = await this.#engine.present(job.signed, used.witnesses.flat());
    const recurs = (tags: number[]): boolean =>
      tags.length >= WITNESSES.fewest && 2 * tags.filter((tag) => present.includes(tag)).length > tags.length;
    if (!used.witnesses.some(recurs)) return;
    throw refusal(
      'replacedRows',
      'Its data hold rows that the model has used, and it cannot tell them from the new ones. Join with just the new rows, or fit afresh.',
    );
  }

  async #earlier({ plan, cohort }: Job): Promise<Used | undefined> {
    const name = cohort.find(({ key }) => key === this.#key)?.name;
    const job = plan.earlier?.state.jobs.find(([site]) => site === name)?.[1];
    return job ? readStored(this.#store, `used-${job}.json`, USED_ROWS) : undefined;
  }

  /** A file may have kept the removed rows, or have lost the oldest batches of them, or all. */
  async #start({ data: used, digest, removed }: Used, data: Fingerprint): Promise<Start | undefined> {
    const start = used.rows < data.rows ? await this.#engine.prefix(used.rows) : data;
    if (start && sameData(used, start)) return { skipped: used.rows, removed };
    let [rows, left] = [used.rows, digest];
    for (const [i, batch] of removed.entries()) {
      if (left === undefined || batch.digest === undefined) break;
      [rows, left] = [rows - batch.rows, (left - batch.digest) >>> 0];
      if (rows > 0 && rows <= data.rows && (await this.#engine.digest(rows)) === left)
        return { skipped: rows, removed: removed.slice(i + 1) };
    }
    return undefined;
  }
}
