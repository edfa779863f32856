import { InputError } from '../../../core/src/entries/base.js';
import { answeredIn, entryAfter, markOf } from './audit.js';
import { ledgerEntry, type Statement } from './ledger.js';
import { fileOf, LOGS, MIRROR_FILE, mirrorText, recordIn, textOf, type Lines } from './mirror.js';
import { examine, findingOf, MISSED_FILE, type Snapshot } from './records.js';
import { salvage, unite } from './start-afresh.js';

export type Files = Record<string, string>;

export interface Merge {
  /** To be written all at once. */
  files: Files;
  /** Whether the other records had audit entries that these lacked, or these had none. */
  news: boolean;
  brought: Statement;
}

function snapshotOf(files: Files): Snapshot {
  const [audit, ledger, history, mirror] = [...LOGS.map(fileOf), MIRROR_FILE].map(
    (name) => files[name] ?? '',
  );
  return { names: Object.keys(files), audit, ledger, history, mirror };
}

function filesOf(lines: Lines): Files {
  return Object.fromEntries(LOGS.map((log) => [fileOf(log), textOf(lines[log])]));
}

/** An open job stays where it is: in two places, its masks could cover two messages. */
export function canMove(name: string): boolean {
  return !name.startsWith('job-') && name !== MISSED_FILE;
}

/** Joins a site's records with those that it kept elsewhere. Every charge and every answer of either is in the result. */
export function mergeRecords(snapshot: Snapshot, other: Files): Merge {
  // Jobs that are known to be missing here are no reason to refuse a part of them.
  const [own, brought] = [examine({ ...snapshot, missed: undefined }), examine(snapshotOf(other))];
  if (findingOf(brought))
    throw new InputError('bad-file', `These records are damaged. ${findingOf(brought)} Save them again.`);

  const continues = own.entries.every(({ hash }, i) => hash === brought.entries[i]?.hash);
  const kept = {
    ...own.lines,
    ledger: salvage('ledger', snapshot, own),
    history: salvage('history', snapshot, own),
  };
  // The logs of the audit log that goes on come first, since it has their hashes.
  const [first, second] = continues ? [brought.lines, kept] : [kept, brought.lines];
  const spending = second.ledger.filter((line) => !('budget' in (ledgerEntry(recordIn(line)) ?? {})));
  const lines = {
    audit: [...first.audit],
    ledger: unite(first.ledger, spending),
    history: unite(first.history, second.history),
  };
  // Damaged records are mended only by ones that have all that their other files show.
  const mends = (): boolean =>
    continues &&
    !findingOf(examine({ ...snapshotOf(filesOf(lines)), names: snapshot.names, mirror: snapshot.mirror }));
  if (findingOf(own) && !mends()) {
    throw new InputError(
      'bad-file',
      'The records here are damaged, and these do not hold all that is missing. Bring later ones, or start afresh and then bring these.',
    );
  }

  const files = Object.fromEntries(
    Object.entries(other).filter(([name]) => canMove(name) && !snapshot.names.includes(name)),
  );
  const head = brought.entries.at(-1)?.hash ?? '';
  const aside = `merged-${head.slice(0, 12)}-audit.jsonl`;
  const known = !head || snapshot.names.includes(aside) || own.entries.some(({ hash }) => hash === head);
  if (!continues && !known) {
    // Two chains cannot become one, so the other is kept beside this one, which names its last hash and its jobs.
    files[aside] = textOf(brought.lines.audit);
    const answered = new Set(answeredIn(own.entries));
    const jobs = [...new Set(answeredIn(brought.entries))].filter((job) => !answered.has(job));
    const event = { event: 'merged' as const, job: '', detail: `with a log that ends in ${head}`, jobs };
    const ties = { ledger: markOf(lines.ledger), history: markOf(lines.history) };
    lines.audit.push(JSON.stringify(entryAfter(own.entries.at(-1), event, ties)));
  }
  return {
    files: { ...files, ...filesOf(lines), [MIRROR_FILE]: mirrorText(lines).text },
    news: !known || own.entries.length === 0,
    brought: brought.statement,
  };
}
