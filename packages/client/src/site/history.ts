import { z } from 'zod';
import { hashText, hex } from '../../../core/src/network/documents.js';
import { RecordLog, type Store } from '../../../core/src/network/store.js';
import type { Engine, Fingerprint } from './engine.js';
import type { FullPolicy } from './policy.js';

/** Whose rows go into a job's sums. Two jobs that differ here can be subtracted to expose the difference. */
export const exposureSchema = z.strictObject({
  format: z.literal(1),
  /** The sites' public keys, sorted. */
  cohort: z.array(hex(32)),
  data: z.strictObject({ rows: z.int(), columns: z.array(z.tuple([z.string(), hex(32)])) }),
  /** Rows left out for their gaps. */
  omitted: z.array(z.int()),
});
export type Exposure = z.infer<typeof exposureSchema>;

export function exposureHash({ cohort, data, omitted }: Exposure): string {
  return hashText(JSON.stringify([cohort, data.rows, data.columns, omitted]));
}

export const CHANGES = {
  changedCohort: 'It has answered a job with another set of sites, and the difference would expose a site.',
  changedData: 'Its data have changed since it last answered, and the difference could expose rows.',
  changedRows:
    'This job leaves out nearly the same rows as an earlier one, and the difference could expose rows.',
};
export type Change = keyof typeof CHANGES;

/** A column that only one of the two has was never summed in the other, so it cannot differ. */
export function sameData(a: Fingerprint, b: Fingerprint): boolean {
  const hashes = new Map(a.columns);
  return a.rows === b.rows && b.columns.every(([name, hash]) => (hashes.get(name) ?? hash) === hash);
}

function rowsApart(a: readonly number[], b: readonly number[]): number {
  return 2 * new Set([...a, ...b]).size - a.length - b.length;
}

/** The exposures for which this site has let the coordinator see exact sums. */
export class History {
  readonly #log: RecordLog<Exposure>;
  readonly #answered: Exposure[];

  private constructor(log: RecordLog<Exposure>, answered: Exposure[]) {
    this.#log = log;
    this.#answered = answered;
  }

  static async open(store: Store): Promise<History> {
    const log = new RecordLog<Exposure>(store, 'history.jsonl');
    return new History(log, await log.recover(exposureSchema));
  }

  /** What makes this exposure need the operator's approval, if anything does. */
  async change(next: Exposure, policy: FullPolicy, engine: Engine): Promise<Change | undefined> {
    if (this.#answered.length === 0) return undefined;
    const cohort = this.#answered.filter((earlier) => String(earlier.cohort) === String(next.cohort));
    if (cohort.length === 0) return 'changedCohort';
    const same = cohort.filter(({ data }) => sameData(data, next.data));
    if (same.length === 0)
      return (await this.#hasGrown(cohort, next, policy, engine)) ? undefined : 'changedData';
    const gaps = same.map(({ omitted }) => rowsApart(omitted, next.omitted));
    return gaps.includes(0) || Math.min(...gaps) >= policy.minGroupRows ? undefined : 'changedRows';
  }

  async record(exposure: Exposure): Promise<void> {
    if (this.#answered.some((earlier) => exposureHash(earlier) === exposureHash(exposure))) return;
    await this.#log.append(exposure);
    this.#answered.push(exposure);
  }

  /** Whether the largest earlier table is the start of this one, followed by a whole batch of usable rows. */
  async #hasGrown(
    earlier: Exposure[],
    next: Exposure,
    { growthRows }: FullPolicy,
    engine: Engine,
  ): Promise<boolean> {
    const { data } = earlier.reduce((a, b) => (b.data.rows >= a.data.rows ? b : a));
    const added = next.data.rows - data.rows - next.omitted.filter((row) => row >= data.rows).length;
    return (
      growthRows !== undefined && added >= growthRows && sameData(data, await engine.fingerprint(data.rows))
    );
  }
}
