import { isDatabase } from '../../../client/src/node/postgres/address.js';
import { checkPolicy, parsePolicy } from '../../../client/src/site/policy.js';
import { launch, loaderOf, RunningSite } from '../../../client/src/site/site.js';
import { counted, InputError } from '../../../core/src/entries/base.js';
import { logTo, type LogEntry } from '../../../core/src/entries/network.js';
import { readIdentity, readParsed, readStudy, readText } from '../files.js';
import type { ReadFlags } from '../read-flags.js';
import { onStopSignal } from '../signals.js';
import { Inputs } from '../tables.js';
import { printLines, printNotice } from '../text.js';

export interface ServeFlags {
  port: number;
  state: string;
  host: string;
  tlsCert?: string;
  tlsKey?: string;
  jobs: number;
  abandonJobs?: boolean;
  pages: boolean;
  allowInsecure?: boolean;
}

export interface JoinFlags extends ReadFlags {
  data: string;
  server?: string;
  key?: string;
  state?: string;
  policy?: string;
  startAfresh?: string;
  check?: boolean;
  ca?: string;
  allowInsecure?: boolean;
}

function onLog(entry: LogEntry): void {
  process.stderr.write(`${JSON.stringify(entry)}\n`);
}

export async function runServe(
  path: string,
  { port, state, host, tlsCert, tlsKey, jobs, abandonJobs, pages, allowInsecure }: ServeFlags,
): Promise<void> {
  if ((tlsCert === undefined) !== (tlsKey === undefined))
    throw new InputError('bad-option', 'Give both --tls-cert and --tls-key, or neither.');
  const tls = tlsCert && tlsKey ? { cert: readText(tlsCert), key: readText(tlsKey) } : undefined;
  const stopping = new Promise<void>(onStopSignal);
  const { Coordinator } = await import('../../../server/src/index.js');
  const coordinator = await Coordinator.open({
    study: readStudy(path),
    stateFolder: state,
    concurrentJobs: jobs,
    abandonJobs,
    allowInsecure,
    onLog,
  });
  try {
    printLines([await coordinator.listen({ port, host, tls, pages })]);
    await stopping;
  } finally {
    await coordinator.close();
  }
}

/** A file is read now, and once. A database is checked now, and read by each job. */
async function loaderFor(
  inputs: Inputs,
  path: string,
  onNotice: (message: string) => void,
): Promise<ReturnType<typeof loaderOf>> {
  if (!isDatabase(path)) return loaderOf(await inputs.table(path, onNotice));
  const { Snapshot } = await import('../../../client/src/node/postgres/snapshot.js');
  const database = inputs.address(path);
  return (study, policy) => {
    const snapshot = new Snapshot(database, study, policy, { proven: false });
    try {
      return { data: { database }, rows: snapshot.rows, notices: snapshot.check() };
    } finally {
      snapshot.release();
    }
  };
}

export async function runJoin(path: string, flags: JoinFlags): Promise<void> {
  const { server, key, state, startAfresh, allowInsecure } = flags;
  const { NODE } = await import('../../../client/src/node/site.js');
  const study = readStudy(path);
  const policy = flags.policy === undefined ? undefined : readParsed(flags.policy, parsePolicy);
  const inputs = new Inputs([flags.data], flags);
  if (flags.check) {
    const load = await loaderFor(inputs, flags.data, printNotice);
    const { rows, notices } = load(study, checkPolicy(policy ?? {}, study));
    notices.forEach(printNotice);
    return printLines([
      `${isDatabase(flags.data) ? inputs.nameOf(flags.data) : flags.data} fits the study, with ${counted(rows, 'row')}.`,
    ]);
  }
  if (server === undefined || key === undefined || state === undefined) {
    throw new InputError(
      'bad-option',
      'join needs --server, --key and --state. To check the file alone, add --check.',
    );
  }
  const ca = flags.ca === undefined ? undefined : readText(flags.ca);
  const load = await loaderFor(inputs, flags.data, (message) => logTo(onLog)('info', 'notice', { message }));
  const stopping = new Promise<void>(onStopSignal);
  const site = new RunningSite(
    await launch(
      {
        study,
        identity: readIdentity(key),
        server,
        load,
        stateFolder: state,
        startAfresh,
        policy,
        ca,
        allowInsecure,
        onLog,
      },
      NODE,
    ),
  );
  void stopping.then(() => site.close());
  await site.closed;
  onLog({ time: new Date().toISOString(), level: 'info', event: 'stopped' });
}
