import * as z from 'zod';
import type { Job } from '../../../core/src/network/job.js';
import { readStored, type Store } from '../../../core/src/network/store.js';
import type { Engine } from './engine.js';
import { exposureSchema, sameData, type Change } from './history.js';
import type { Fingerprint } from './job-data.js';

const usedSchema = z.strictObject({ format: z.literal(1), data: exposureSchema.shape.data });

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
  async record({ id, plan }: Job, data: Fingerprint): Promise<void> {
    if (plan.privacy || !plan.method.resumable || plan.settings.holdOut !== undefined) return;
    await this.#store.write(`used-${id}.json`, JSON.stringify({ format: 1, data }));
  }

  /** How many leading rows the job's earlier model has used, or why the site cannot tell. */
  async find({ plan, cohort }: Job, data: Fingerprint): Promise<{ skipped?: number; doubt?: Change }> {
    if (!plan.earlier) return {};
    const name = cohort.find(({ key }) => key === this.#key)?.name;
    const job = plan.earlier.state.jobs.find(([site]) => site === name)?.[1];
    const used = job && (await readStored(this.#store, `used-${job}.json`, usedSchema))?.data;
    if (!used) return { doubt: 'unknownModel' };
    const start = used.rows < data.rows ? await this.#engine.prefix(used.rows) : data;
    return start && sameData(used, start) ? { skipped: used.rows } : { doubt: 'replacedRows' };
  }
}
