import * as z from 'zod';
import { InputError, listNames } from '../../../core/src/errors.js';
import { hashText, hex } from '../../../core/src/network/hex.js';
import { RecordLog, splitLines, type Store } from '../../../core/src/network/store.js';

export const AUDIT_FILE = 'audit.jsonl';
const BEFORE_FIRST = '0'.repeat(64);

const eventSchema = z.strictObject({
  event: z.enum(['accepted', 'refused', 'approved', 'denied', 'dealt', 'answered', 'resent', 'ended']),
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
});
export type AuditEvent = z.infer<typeof eventSchema>;

const entrySchema = eventSchema.extend({
  format: z.literal(1),
  number: z.int(),
  time: z.string(),
  previous: hex(32),
  hash: hex(32),
});
export type AuditEntry = z.infer<typeof entrySchema>;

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
const HASH_FIELD = /,"hash":"[0-9a-f]{64}"}$/;

function parseEntry(line: string): AuditEntry | undefined {
  try {
    return entrySchema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

/** The entries up to the first that is out of place or altered, and that one's line. */
export async function readAudit(store: Store): Promise<{ entries: AuditEntry[]; brokenAt?: number }> {
  const entries: AuditEntry[] = [];
  for (const bytes of splitLines((await store.read(AUDIT_FILE)) ?? new Uint8Array(0)).lines) {
    const line = new TextDecoder().decode(bytes);
    const entry = parseEntry(line);
    const follows = entry?.previous === (entries.at(-1)?.hash ?? BEFORE_FIRST);
    if (!entry || !follows || entry.hash !== hashText(line.replace(HASH_FIELD, '}')))
      return { entries, brokenAt: entries.length + 1 };
    entries.push(entry);
  }
  return { entries };
}

/** A site's append-only record of who asked for what. Each entry is durable before what it describes leaves. */
export class AuditLog {
  readonly #log: RecordLog<unknown>;
  #last: { number: number; hash: string };

  private constructor(log: RecordLog<unknown>, last: { number: number; hash: string }) {
    this.#log = log;
    this.#last = last;
  }

  static async open(store: Store): Promise<AuditLog> {
    const { entries, brokenAt } = await readAudit(store);
    if (brokenAt !== undefined) {
      throw new InputError(
        'bad-file',
        `The audit log has been altered at line ${brokenAt}. Find out why; to go on, move ${AUDIT_FILE} to a safe place.`,
      );
    }
    const log = new RecordLog(store, AUDIT_FILE);
    await log.recover(z.unknown());
    return new AuditLog(log, entries.at(-1) ?? { number: 0, hash: BEFORE_FIRST });
  }

  /** Kept elsewhere, it shows later that no entry up to it was cut off or rewritten. */
  get head(): string {
    return this.#last.hash;
  }

  add(event: AuditEvent): Promise<void> {
    const entry = {
      format: 1,
      number: this.#last.number + 1,
      time: new Date().toISOString(),
      ...event,
      previous: this.#last.hash,
    };
    this.#last = { number: entry.number, hash: hashText(JSON.stringify(entry)) };
    return this.#log.append({ ...entry, hash: this.#last.hash });
  }
}
