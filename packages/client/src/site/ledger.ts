import * as z from 'zod';
import { defineKind, hex, migrate } from '../../../core/src/entries/base.js';
import { sum } from '../../../core/src/entries/math.js';
import { RecordLog, type Job, type Store } from '../../../core/src/entries/network.js';
import { DEFAULT_DELTA, epsilonFor, largestEpsilon, rhoFor } from '../../../core/src/entries/site.js';
import { affordable, refusal, type FullPolicy } from './policy.js';

export const LEDGER_FILE = 'ledger.jsonl';

const guarantee = { epsilon: z.number().positive(), delta: z.number().positive() };

export const LEDGER = defineKind({
  name: 'ledger',
  format: 1,
  schema: (format) =>
    z.union([
      z.strictObject({
        format,
        time: z.string(),
        job: z.string(),
        /** The site's key for the job. Its noise follows from that key, so a key is charged once. */
        key: hex(32),
        analyst: z.string(),
        method: z.string(),
        noise: z.enum(['coordinator', 'sites']),
        ...guarantee,
        rho: z.number().nonnegative(),
      }),
      // The policy's terms, written whenever they change, so that the ledger can be read by itself.
      z.strictObject({
        format,
        time: z.string(),
        budget: z.strictObject(guarantee).nullable(),
        requirePrivacy: z.boolean(),
      }),
      // The operator went on without some records, so charges from before may be missing.
      z.strictObject({ format, time: z.string(), lost: z.literal(true) }),
    ]),
});
type Entry = z.infer<typeof LEDGER.schema>;
export type Charge = Extract<Entry, { rho: unknown }>;
type Terms = Extract<Entry, { budget: unknown }>;

export interface Statement extends Pick<Terms, 'budget' | 'requirePrivacy'> {
  charges: Charge[];
  /** When the site last started afresh. */
  lostAt?: string;
}

/** Undefined for a line that is no entry of a ledger. */
export function ledgerEntry(value: unknown): Entry | undefined {
  return LEDGER.schema.safeParse(migrate(LEDGER, value)).data;
}

export function statementOf(entries: readonly Entry[]): Statement {
  const { budget = null, requirePrivacy = false } = entries.findLast((entry) => 'budget' in entry) ?? {};
  // Ledgers that were joined may have a key twice.
  const charges = new Map<string, Charge>();
  for (const entry of entries)
    if ('rho' in entry && entry.rho >= (charges.get(entry.key)?.rho ?? 0)) charges.set(entry.key, entry);
  const lostAt = entries.findLast((entry) => 'lost' in entry)?.time;
  return { budget, requirePrivacy, charges: [...charges.values()], lostAt };
}

export type Amount = Record<'epsilon' | 'delta' | 'rho', number>;

/** The budget, what is spent, and what one more job could have. */
export function balanceOf({ budget: stated, charges }: Statement): {
  budget: Amount | null;
  spent: Amount;
  left: Amount | null;
} {
  const delta = stated?.delta ?? DEFAULT_DELTA;
  const rho = sum(charges.map((charge) => charge.rho));
  const spent = { epsilon: rho > 0 ? epsilonFor(rho, delta) : 0, delta, rho };
  const budget = stated && { ...stated, rho: rhoFor(stated) };
  const rest = budget && Math.max(0, budget.rho - rho);
  return {
    budget,
    spent,
    left: rest === null ? null : { epsilon: largestEpsilon(rest, delta), delta, rho: rest },
  };
}

/** What private jobs have cost a site, as ρ. A job's whole cost is durable before any answer to it leaves. */
export class Ledger {
  readonly #log: RecordLog<Entry>;
  readonly #limit: number;
  /** By key: the cost, and its write. */
  readonly #charged: Map<string, { rho: number; written?: Promise<void> }>;
  /** By job. Holding the cost from the offer on makes a job that does not fit fail before any site pays for it. */
  readonly #reserved = new Map<string, number>();

  private constructor(log: RecordLog<Entry>, limit: number, charges: readonly Charge[]) {
    this.#log = log;
    this.#limit = limit;
    this.#charged = new Map(charges.map(({ key, rho }) => [key, { rho }]));
  }

  static async open(store: Store, policy: Pick<FullPolicy, 'budget' | 'requirePrivacy'>): Promise<Ledger> {
    const log = new RecordLog<Entry>(store, LEDGER_FILE);
    const { charges, budget, requirePrivacy } = statementOf(await log.recover(LEDGER));
    const terms = { budget: policy.budget ?? null, requirePrivacy: policy.requirePrivacy };
    if (JSON.stringify(terms) !== JSON.stringify({ budget, requirePrivacy }))
      await log.append({ format: LEDGER.format, time: new Date().toISOString(), ...terms });
    return new Ledger(log, policy.budget ? rhoFor(policy.budget) : Infinity, charges);
  }

  /** @throws a refusal if a private job does not fit beside what is spent and what other jobs hold. */
  reserve({ id, plan: { privacy } }: Job, key?: string): void {
    if (!privacy || (key !== undefined && this.#charged.has(key))) return;
    const rho = rhoFor(privacy);
    // Checked afresh each time, since an id alone does not fix a job's cost.
    this.release(id);
    const held = sum([...this.#reserved.values()]);
    const left = this.#limit - sum([...this.#charged.values()].map((charge) => charge.rho)) - held;
    if (!(rho <= left)) {
      const others = held > 0 ? ' beside the jobs that are under way' : '';
      throw refusal(
        'budget',
        `Its privacy budget does not cover the job${others}. ${affordable(left, privacy.delta)}`,
      );
    }
    this.#reserved.set(id, rho);
  }

  release(job: string): void {
    this.#reserved.delete(job);
  }

  /** Resolves once the job's cost is on disk. Nothing waits between the check and the entry, so no two jobs pass one check. */
  async charge(job: Job, key: string): Promise<void> {
    const { privacy, method } = job.plan;
    if (privacy && !this.#charged.has(key)) {
      this.reserve(job);
      const { epsilon, delta, noise } = privacy;
      const rho = rhoFor(privacy);
      const who = { job: job.id, key, analyst: job.analyst.name, method: method.name };
      const written = this.#log.append({
        format: LEDGER.format,
        time: new Date().toISOString(),
        ...who,
        noise,
        epsilon,
        delta,
        rho,
      });
      this.#charged.set(key, { rho, written });
      this.release(job.id);
    }
    await this.#charged.get(key)?.written;
  }
}
