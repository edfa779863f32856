import { existsSync, statSync } from 'node:fs';
import { Approvals, describeOptions, type ApprovalRequest } from '../../../client/src/site/approvals.js';
import { describeEntry, type AuditEntry } from '../../../client/src/site/audit.js';
import { fileOf, LOGS, type LogName } from '../../../client/src/site/mirror.js';
import { readRecords, type Records } from '../../../client/src/site/records.js';
import { asJson, counted, formatBytes, InputError, listNames } from '../../../core/src/entries/base.js';
import { sum } from '../../../core/src/entries/math.js';
import type { Store } from '../../../core/src/entries/network.js';
import { folderStore } from '../../../node/src/folder-store.js';
import { alignColumns, printLines, printNotice, wrap } from '../text.js';

export interface ApproveFlags {
  state: string;
  deny?: boolean;
}

export interface AuditFlags {
  state: string;
  contains?: string;
  json?: boolean;
}

export function existingStore(folder: string): Store {
  if (existsSync(folder)) return folderStore(folder);
  throw new InputError('bad-file', `There is no folder ${folder}. Give the --state that join was given.`);
}

/** All that is wrong with a site's records, but for the log whose faults the command gives as its error. */
export function warningsAbout({ faults, cut, statement }: Records, except: LogName): string[] {
  return [
    ...LOGS.flatMap((log) => (log !== except && faults[log]) || []),
    ...cut.map(
      (log) =>
        `${fileOf(log)} is missing or cut short. Its copy was read, from which the site rebuilds it when it starts.`,
    ),
    ...(statement.lostAt
      ? [`The site started afresh at ${statement.lostAt}. It may have spent and answered more before.`]
      : []),
  ];
}

function describe({
  job,
  analyst,
  created,
  method,
  response,
  features,
  sites,
  options,
  rule,
  reason,
}: ApprovalRequest): string[] {
  return [
    `Job ${job}, from ${analyst} at ${created}`,
    ...wrap(
      `${method}${response === null ? '' : ` of ${response}`} on ${listNames(features)}`,
      '  what:    ',
    ),
    ...wrap(listNames(sites, Infinity), '  sites:   '),
    ...wrap(describeOptions(options), '  options: '),
    ...wrap(`${rule}. ${reason}`, '  why:     '),
  ];
}

export async function runApprove(job: string | undefined, { state, deny }: ApproveFlags): Promise<void> {
  const approvals = new Approvals(existingStore(state));
  const requests = await approvals.all();
  if (job === undefined) {
    const pending = requests.filter(({ approved }) => approved === undefined);
    const last =
      pending.length > 0
        ? `Decide with: fedslice approve JOB --state ${state} [--deny]`
        : 'No job needs a decision.';
    return printLines([...pending.flatMap(({ request }) => [...describe(request), '']), last]);
  }
  const entry = requests.find(({ request }) => request.job === job);
  if (!entry)
    throw new InputError(
      'bad-option',
      `No job ${job} needs a decision here. Run approve without a job to list them.`,
    );
  // The decision is a private file, which the site could not read if another user wrote it.
  if ((process.getuid?.() ?? statSync(state).uid) !== statSync(state).uid) {
    throw new InputError(
      'bad-file',
      `${state} belongs to another user. Run approve as the user that runs the site.`,
    );
  }
  await approvals.put({ ...entry, approved: !deny });
  printLines([...describe(entry.request), deny ? 'Denied.' : 'Approved.']);
}

function auditRow(entry: AuditEntry): string[] {
  const { number, time, job, analyst = '', event, bytes } = entry;
  return [
    String(number),
    time,
    job,
    analyst,
    event,
    bytes === undefined ? '' : `${bytes} bytes`,
    describeEntry(entry),
  ];
}

export async function runAudit({ state, contains, json }: AuditFlags): Promise<void> {
  const records = await readRecords(existingStore(state));
  const { entries, faults, cut } = records;
  if (json) process.stdout.write(asJson(entries));
  else if (entries.length > 0) printLines(alignColumns(entries.map(auditRow), 7));
  warningsAbout(records, 'audit').forEach(printNotice);
  if (faults.audit) throw new Error(`The audit log does not verify. ${faults.audit}`);
  if (cut.includes('audit')) throw new Error('The audit log does not verify: its file was cut short.');
  if (contains !== undefined && !entries.some(({ hash }) => hash === contains)) {
    throw new Error(
      'The audit log does not verify: no entry has that hash, so it was cut short or rewritten.',
    );
  }
  const sent = formatBytes(sum(entries.map(({ bytes = 0 }) => bytes)));
  const verdict =
    entries.length > 0
      ? `The chain of ${counted(entries.length, 'entry', 'entries')} verifies. ${sent} left this site. Last hash: ${entries.at(-1)?.hash}`
      : 'The audit log is empty.';
  (json ? process.stderr : process.stdout).write(`${verdict}\n`);
}
