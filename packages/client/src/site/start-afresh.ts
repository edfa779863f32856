import { idsIn, type Store } from '../../../core/src/entries/network.js';
import { answeredIn, entryAfter, markOf } from './audit.js';
import { HISTORY } from './history-entry.js';
import { LEDGER } from './ledger.js';
import type { LostRecords } from './lost-records.js';
import { fileOf, LOGS, MIRROR_FILE, textOf } from './mirror.js';
import { examine, isRecord, linesOf, type Records, type Snapshot } from './records.js';

/** All of `first`, and then what `second` has besides. A line that one of them repeats is repeated as often. */
export function unite(first: readonly string[], second: readonly string[]): string[] {
  const unmatched = new Map<string, number>();
  for (const line of first) unmatched.set(line, (unmatched.get(line) ?? 0) + 1);
  const isExtra = (line: string): boolean => {
    const count = unmatched.get(line) ?? 0;
    unmatched.set(line, count - 1);
    return count <= 0;
  };
  return [...first, ...second.filter(isExtra)];
}

/** Every record that can still be read, in a log's file or in its copy. */
export function salvage(log: 'ledger' | 'history', snapshot: Snapshot, { lines }: Records): string[] {
  return unite(lines[log], linesOf(snapshot[log])).filter((line) => isRecord(log, line));
}

/**
 * Keeps what is left of the records, and notes the loss in each log. The old files stay, under other names. After a
 * crash part of the way, the site stops again or has the notes.
 */
export async function goOnWithout(store: Store, snapshot: Snapshot, loss: LostRecords): Promise<void> {
  const records = examine(snapshot);
  const { lines, entries } = records;
  for (const log of [...LOGS, 'mirror'] as const)
    if (snapshot[log]) await store.write(`before-${loss.startAfresh}-${fileOf(log)}`, snapshot[log]);

  const note = { time: new Date().toISOString(), lost: true };
  const ledger = [
    ...salvage('ledger', snapshot, records),
    JSON.stringify({ format: LEDGER.format, ...note }),
  ];
  const history = [
    ...salvage('history', snapshot, records),
    JSON.stringify({ format: HISTORY.format, ...note }),
  ];
  await store.write(fileOf('ledger'), textOf(ledger));
  await store.write(fileOf('history'), textOf(history));
  // An open job's record may be old too, and its masks must not cover a second message.
  for (const job of idsIn(snapshot.names, 'job')) await store.remove(`job-${job}.jsonl`);

  const answered = new Set(answeredIn(entries));
  const known = new Set([
    ...(snapshot.missed?.jobs ?? []),
    ...idsIn(snapshot.names, '(?:job|ended|model|used)'),
  ]);
  const entry = entryAfter(
    entries.at(-1),
    { event: 'afresh', job: '', detail: loss.finding, jobs: [...known].filter((job) => !answered.has(job)) },
    { ledger: markOf(ledger), history: markOf(history) },
  );
  await store.write(
    fileOf('audit'),
    textOf([...lines.audit.slice(0, entries.length), JSON.stringify(entry)]),
  );
  await store.remove(MIRROR_FILE);
}
