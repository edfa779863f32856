/**
 * What a site's logs say when they are read together. The mirror has a copy of all three, the audit log has hashes of
 * the other two, and the files of jobs are younger than those jobs' first entries.
 */
import * as z from 'zod';
import { counted, defineKind, listNames, refuseNewer } from '../../../core/src/entries/base.js';
import { idsIn, readStored, type Store } from '../../../core/src/entries/network.js';
import { answeredIn, lastTies, markOf, verifiedEntries, type AuditEntry } from './audit.js';
import { HISTORY } from './history-entry.js';
import { LEDGER, ledgerEntry, statementOf, type Statement } from './ledger.js';
import { fileOf, LOGS, MIRROR_FILE, readMirror, recordIn, type Lines, type LogName } from './mirror.js';
import { untiedFaults } from './untied-records.js';

/** Jobs that the coordinator has said this key answered, when the audit log did not have them. */
export const MISSED_FILE = 'missed.json';
export const MISSED = defineKind({
  name: 'record of missed jobs',
  format: 1,
  schema: (format) => z.strictObject({ format, time: z.string(), jobs: z.array(z.string()) }),
});

/** The names of all a site's files, and the text of its logs. */
export type Snapshot = Record<LogName | 'mirror', string> & {
  names: string[];
  missed?: z.infer<typeof MISSED.schema>;
};

/** Each witness is read before what it vouches for, so a running site's logs can only seem to be ahead. */
export async function takeSnapshot(store: Store): Promise<Snapshot> {
  const [names, missed] = [await store.list(), await readStored(store, MISSED_FILE, MISSED)];
  const snapshot = { names, missed, mirror: '', audit: '', ledger: '', history: '' };
  for (const log of ['mirror', ...LOGS] as const)
    snapshot[log] = new TextDecoder().decode(await store.read(fileOf(log)));
  return snapshot;
}

/** Without a last write that a crash cut short or left with a hole. One that lacks only its newline is kept. */
export function linesOf(text: string): string[] {
  const lines = text.split('\n');
  if (recordIn(lines[lines.length - 1])) return lines;
  lines.pop();
  if (lines.at(-1)?.includes('\0')) lines.pop();
  return lines;
}

export function isRecord(log: LogName, line: string): boolean {
  const record = recordIn(line);
  return (log === 'ledger' ? ledgerEntry(record) : record) !== undefined;
}

export interface Records {
  /** With whatever can be rebuilt for certain. */
  lines: Lines;
  entries: AuditEntry[];
  statement: Statement;
  mirror: ReturnType<typeof readMirror>;
  /** The logs whose files have lost an end that the mirror has. */
  cut: LogName[];
  /** What is wrong with each log that cannot be trusted. */
  faults: Partial<Record<LogName, string>>;
}

export function examine(snapshot: Snapshot): Records {
  const mirrored = linesOf(snapshot.mirror);
  const mirror = readMirror(mirrored);
  const [lines, cut, faults]: [Lines, LogName[], Records['faults']] = [{ ...mirror.copies }, [], {}];
  for (const log of LOGS) {
    const [own, copy, file] = [linesOf(snapshot[log]), mirror.copies[log], fileOf(log)];
    const altered = own.findIndex((line, i) => i < copy.length && line !== copy[i]);
    if (altered >= 0) {
      faults[log] =
        `${file} was altered at line ${altered + 1} and differs from its copy in ${MIRROR_FILE}. ` +
        `Find out why; if you then move ${file} away, the site rebuilds it from the copy.`;
    } else if (own.length > copy.length) lines[log] = own;
    else if (snapshot[log].split('\n').length <= copy.length) cut.push(log);
  }

  const entries = verifiedEntries(lines.audit);
  if (entries.length < lines.audit.length)
    faults.audit ??= `audit.jsonl was altered at line ${entries.length + 1} or has lost the line before it.`;
  const ties = lastTies(entries);
  for (const log of ['ledger', 'history'] as const) {
    const tie = ties?.[log];
    if (tie && markOf(lines[log].slice(0, tie.lines)).hash !== tie.hash)
      faults[log] ??= `${fileOf(log)} is not as the audit log says: it is missing, cut short or altered.`;
    const bad = lines[log].findIndex((line) => !isRecord(log, line));
    if (bad < 0 || faults[log]) continue;
    // A later release's line is no damage, and throws.
    refuseNewer(log === 'ledger' ? LEDGER : HISTORY, recordIn(lines[log][bad]));
    faults[log] = `${fileOf(log)}, line ${bad + 1} is damaged.`;
  }

  const logged = new Set(entries.flatMap(({ job, jobs = [] }) => [job, ...jobs]));
  const stray = idsIn(snapshot.names, '(?:job|model|used)').find((job) => !logged.has(job));
  if (stray)
    faults.audit ??= `audit.jsonl was cut short or replaced: it lacks job ${stray}, which has files here.`;
  if (mirrored.length > LOGS.flatMap((log) => lines[log]).length)
    faults.audit ??= `${MIRROR_FILE} was altered at line ${mirror.sound + 1} and has more lines than the logs, which may be cut short.`;
  const answered = new Set(answeredIn(entries));
  const missed = snapshot.missed?.jobs.filter((job) => !answered.has(job)) ?? [];
  if (missed.length > 0)
    faults.audit ??= `The coordinator says that this key has answered ${counted(missed.length, 'job')} of which there is no record here (${listNames(missed, 3)}).`;

  const statement = statementOf(lines.ledger.flatMap((line) => ledgerEntry(recordIn(line)) ?? []));
  const untied = ties ? {} : untiedFaults(entries, statement.charges, lines.history.length);
  return { lines, entries, statement, mirror, cut, faults: { ...untied, ...faults } };
}

/** Empty if the records can be trusted. */
export function findingOf({ faults }: Records): string {
  return Object.values(faults).join(' ');
}

/** Reads the records of a site that may be running, and changes nothing. */
export async function readRecords(store: Store): Promise<Records> {
  return examine(await takeSnapshot(store));
}
