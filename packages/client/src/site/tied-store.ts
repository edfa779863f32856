import type { Log, Store } from '../../../core/src/entries/network.js';
import { AuditLog, lastTies, markOf, type Ties } from './audit.js';
import { LostRecords } from './lost-records.js';
import { fileOf, LOGS, MIRROR_FILE, mirrorText, textOf } from './mirror.js';
import { examine, findingOf, linesOf, MISSED, MISSED_FILE, takeSnapshot, type Records } from './records.js';
import { goOnWithout } from './start-afresh.js';

export interface OpenRecords {
  /** An append to one of the three logs resolves once its copy is durable too. They must change in no other way. */
  store: Store;
  audit: AuditLog;
  /** Copies what the mirror lacks. Call it once the logs' readers have accepted them, so that no damage is copied. */
  settle: () => Promise<void>;
}

/** A line is written before its copy. So a crash leaves a log ahead of the mirror, and only damage leaves it behind. */
function tie(store: Store, { lines, entries, mirror }: Records): OpenRecords {
  const ties: Ties = { ledger: markOf(lines.ledger), history: markOf(lines.history) };
  const uncopied = { ...lines };
  for (const log of LOGS) uncopied[log] = lines[log].slice(mirror.copies[log].length);
  let { head } = mirror;
  // After a failed write every later one fails, since a file may be torn.
  let tail = Promise.resolve();

  const copy = async (): Promise<void> => {
    // Until its first job, a site has nothing to lose.
    if (entries.length + uncopied.audit.length === 0 && head === '') return;
    const next = mirrorText(uncopied, head);
    if (next.text) await store.append(MIRROR_FILE, next.text);
    head = next.head;
    for (const log of LOGS) uncopied[log] = [];
  };
  const append: Store['append'] = (name, content) => {
    const log = LOGS.find((candidate) => fileOf(candidate) === name);
    if (!log) return store.append(name, content);
    return (tail = tail.then(async () => {
      await store.append(name, content);
      const added = linesOf(content);
      uncopied[log].push(...added);
      if (log !== 'audit') ties[log] = markOf(added, ties[log]);
      await copy();
    }));
  };
  const tied = { ...store, append };
  return {
    store: tied,
    audit: new AuditLog(tied, entries, () => ({ ...ties })),
    settle: () => (tail = tail.then(copy)),
  };
}

/** Notes jobs that the records lack, so that the site stays stopped whichever coordinator it meets next. */
export async function noteMissed(store: Store, jobs: readonly string[]): Promise<LostRecords> {
  await store.write(
    MISSED_FILE,
    JSON.stringify({ format: MISSED.format, time: new Date().toISOString(), jobs }),
  );
  const snapshot = await takeSnapshot(store);
  return new LostRecords(findingOf(examine(snapshot)), snapshot);
}

/**
 * Checks a site's logs against each other, and rebuilds what is certain.
 *
 * @throws {@link LostRecords} unless `startAfresh` is its code.
 */
export async function openRecords({
  store,
  log,
  startAfresh,
}: {
  store: Store;
  log: Log;
  startAfresh?: string;
}): Promise<OpenRecords> {
  let snapshot = await takeSnapshot(store);
  let records = examine(snapshot);
  const loss = findingOf(records) && new LostRecords(findingOf(records), snapshot);
  if (loss) {
    if (startAfresh !== loss.startAfresh) throw loss;
    await goOnWithout(store, snapshot, loss);
    log('warn', 'started-afresh', { message: loss.finding });
    snapshot = await takeSnapshot(store);
    records = examine(snapshot);
  }

  const { lines, entries, mirror, cut } = records;
  const mirrored = linesOf(snapshot.mirror);
  const sound = { ...lines, mirror: mirrored.slice(0, mirror.sound) };
  for (const name of [...LOGS, 'mirror'] as const) {
    const text = textOf(sound[name]);
    if (text !== snapshot[name]) await store.write(fileOf(name), text);
  }

  const opened = tie(store, records);
  // A crash leaves at most one entry without its copy.
  const behind = !loss && lastTies(entries) && entries.length > mirror.copies.audit.length + 1;
  const rebuilt = [...cut.map(fileOf), ...(behind || mirror.sound < mirrored.length ? [MIRROR_FILE] : [])];
  const settle = async (): Promise<void> => {
    await opened.settle();
    if (rebuilt.length === 0) return;
    const detail = rebuilt.join(', ');
    log('warn', 'records-rebuilt', {
      message: `Rebuilt from the other records: ${detail}. Find out what damaged them.`,
    });
    await opened.audit.add({ event: 'rebuilt', job: '', detail });
  };
  return { ...opened, settle };
}
