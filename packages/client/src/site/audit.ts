import * as z from 'zod';
import { checkDocument, defineKind, hashText, hex, listNames } from '../../../core/src/entries/base.js';
import { RecordLog, type Store } from '../../../core/src/entries/network.js';

export const AUDIT_FILE = 'audit.jsonl';
const BEFORE_FIRST = '0'.repeat(64);

const eventSchema = z.strictObject({
  event: z.enum([
    'accepted',
    'refused',
    'approved',
    'denied',
    'dealt',
    'answered',
    'resent',
    'ended',
    'rebuilt',
    'merged',
    'afresh',
  ]),
  /** Empty where the event is about the records themselves. */
  job: z.string(),
  /** Absent where the job's signature did not hold. */
  analyst: z.string().optional(),
  method: z.string().optional(),
  sites: z.array(z.string()).optional(),
  round: z.int().optional(),
  statistics: z.array(z.string()).optional(),
  /** What left the site. */
  bytes: z.int().optional(),
  /** The rule of a refusal, or how the job ended. */
  detail: z.string().optional(),
  /** Jobs that the site may have answered, and whose own entries are lost or in another log. */
  jobs: z.array(z.string()).optional(),
});
export type AuditEvent = z.infer<typeof eventSchema>;

/** How many lines a log had, and a hash of them all. */
const markSchema = z.strictObject({ lines: z.int(), hash: hex(32) });
export type Mark = z.infer<typeof markSchema>;
export type Ties = Record<'ledger' | 'history', Mark>;

export function markOf(lines: readonly string[], before: Mark = { lines: 0, hash: BEFORE_FIRST }): Mark {
  return {
    lines: before.lines + lines.length,
    hash: lines.reduce((hash, line) => hashText(hash + line), before.hash),
  };
}

export const AUDIT = defineKind({
  name: 'audit entry',
  format: 1,
  schema: (format) =>
    eventSchema.extend({
      format,
      number: z.int(),
      time: z.string(),
      /** Where the other logs stood, if they have changed since the last entry that says so. */
      ties: z.strictObject({ ledger: markSchema, history: markSchema }).optional(),
      previous: hex(32),
      hash: hex(32),
    }),
});
export type AuditEntry = z.infer<typeof AUDIT.schema>;

export function describeEntry({ round, statistics, method, sites, detail }: AuditEntry): string {
  const what = [
    round && `round ${round}:`,
    statistics?.join(', '),
    method,
    sites && `with ${listNames(sites)}`,
    detail,
  ];
  return what.filter(Boolean).join(' ');
}

/** An entry's hash covers its line up to the hash itself, and so the hash before it. */
const HASH_FIELD = /,"hash":"([0-9a-f]{64})"}$/;

/** The entries up to the first that is out of place or altered. */
export function verifiedEntries(lines: readonly string[]): AuditEntry[] {
  const entries: AuditEntry[] = [];
  for (const line of lines) {
    if (HASH_FIELD.exec(line)?.[1] !== hashText(line.replace(HASH_FIELD, '}'))) break;
    // An entry that is whole and yet unknown is a later release's, which is no damage.
    const entry = checkDocument(AUDIT, JSON.parse(line));
    if (entry.previous !== (entries.at(-1)?.hash ?? BEFORE_FIRST)) break;
    entries.push(entry);
  }
  return entries;
}

export function lastTies(entries: readonly AuditEntry[]): Ties | undefined {
  return entries.findLast(({ ties }) => ties)?.ties;
}

export function answeredIn(events: readonly AuditEvent[]): string[] {
  return events.flatMap(({ event, job, jobs = [] }) =>
    event === 'answered' || event === 'resent' ? job : jobs,
  );
}

export function entryAfter(last: AuditEntry | undefined, event: AuditEvent, ties?: Ties): AuditEntry {
  const entry = {
    format: AUDIT.format,
    number: (last?.number ?? 0) + 1,
    time: new Date().toISOString(),
    ...event,
    ties,
    previous: last?.hash ?? BEFORE_FIRST,
  };
  return { ...entry, hash: hashText(JSON.stringify(entry)) };
}

/** A site's append-only record of who asked for what. Each entry is durable before what it describes leaves. */
export class AuditLog {
  readonly #log: RecordLog<AuditEntry>;
  readonly #ties: () => Ties;
  readonly #answered: Set<string>;
  #last?: AuditEntry;
  #tied?: Ties;

  /** `ties` says what the other logs have on disk. */
  constructor(store: Store, entries: readonly AuditEntry[], ties: () => Ties) {
    this.#log = new RecordLog(store, AUDIT_FILE);
    this.#ties = ties;
    this.#answered = new Set(answeredIn(entries));
    this.#last = entries.at(-1);
    this.#tied = lastTies(entries);
  }

  /** Kept elsewhere, it shows later that no entry up to it was cut off or rewritten. */
  get head(): string {
    return this.#last?.hash ?? BEFORE_FIRST;
  }

  hasAnswered(job: string): boolean {
    return this.#answered.has(job);
  }

  add(event: AuditEvent): Promise<void> {
    const ties = this.#ties();
    const changed = JSON.stringify(ties) !== JSON.stringify(this.#tied);
    this.#tied = ties;
    this.#last = entryAfter(this.#last, event, changed ? ties : undefined);
    for (const job of answeredIn([event])) this.#answered.add(job);
    return this.#log.append(this.#last);
  }
}
