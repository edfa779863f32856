import { deferred, FederationError, InputError, type Thread } from '../../../core/src/entries/base.js';
import { toTable, type Dataset } from '../../../core/src/entries/data.js';
import type { Model } from '../../../core/src/entries/model.js';
import {
  checkIdentity,
  checkServerUrl,
  checkStudy,
  logTo,
  type Identity,
  type LogEntry,
  type Store,
  type Study,
} from '../../../core/src/entries/network.js';
import type { ConnectionOptions } from '../connection.js';
import type { ApprovalRequest } from './approvals.js';
import { stoppableEngine } from './engine-host.js';
import type { SiteEngine } from './engine.js';
import { checkPolicy, type FullPolicy, type Policy } from './policy.js';
import { loadTable, type Loaded } from './site-data.js';
import { SiteRunner, type RunnerOptions } from './site-runner.js';

export interface SiteOptions extends ConnectionOptions {
  /** Read once, at the start. */
  data: Dataset;
  /**
   * A private folder for the audit log, the ledger, the history of what was answered, jobs under way and models.
   * In a browser, it names a database of the page's origin.
   */
  stateFolder: string;
  policy?: Policy;
  /**
   * Goes on without records that are lost. It takes the code from the error that told of the loss, which covers no
   * other loss. The site may then spend its budget a second time. The audit log records it.
   */
  startAfresh?: string;
  /** Decides on jobs that need a person, in place of `fedslice approve`. */
  approve?: (request: ApprovalRequest) => boolean | Promise<boolean>;
  /** Gets the model of each job that this site took part in. */
  onModel?: (model: Model, job: string) => void;
  onLog?: (entry: LogEntry) => void;
}

export interface Claim {
  store: Store;
  release: () => Promise<void>;
  /** Present if the claim holds against fewer processes than it should. */
  warning?: string;
}

/** What differs between Node and a browser. */
export interface Platform {
  /** Holds the state against every other process or tab. */
  claim(stateFolder: string): Promise<Claim>;
  startEngine(): Thread<SiteEngine>;
}

export interface Launch extends Omit<SiteOptions, 'data'>, Pick<RunnerOptions, 'onSend'> {
  load(study: Study, policy: FullPolicy): Loaded | Promise<Loaded>;
}

export function loaderOf(data: Dataset): (study: Study, policy: FullPolicy) => Loaded {
  return (study, policy) => loadTable(toTable(data, 'the data', study.response ?? undefined), study, policy);
}

export function siteName(study: Study, identity: Identity): string {
  const party = study.sites.find(({ key }) => key === identity.publicKey);
  if (party) return party.name;
  throw new InputError(
    'bad-option',
    "This key is not one of the study's sites. Use the site's own key, or have it added.",
  );
}

export interface Launched {
  name: string;
  runner: SiteRunner;
  lost: Promise<never>;
  cleanUp: () => Promise<void>;
}

/** Checks the data, takes the state, and dials the coordinator until it answers. */
export async function launch(options: Launch, platform: Platform): Promise<Launched> {
  const [study, identity] = [checkStudy(options.study), checkIdentity(options.identity)];
  const name = siteName(study, identity);
  checkServerUrl(options.server, options.allowInsecure ?? false);
  const policy = checkPolicy(options.policy ?? {}, study);
  const { data, notices } = await options.load(study, policy);
  const log = logTo(options.onLog);
  for (const message of notices) log('info', 'notice', { message });

  const { store, release, warning } = await platform.claim(options.stateFolder);
  if (warning) log('warn', 'weak-lock', { message: warning });
  let thread: Thread<SiteEngine> | undefined;
  let runner: SiteRunner | undefined;
  const cleanUp = async (): Promise<void> => {
    await Promise.all([runner?.stop(), thread?.stop()]);
    await release();
  };
  try {
    thread = stoppableEngine(() => platform.startEngine());
    await thread.remote.load(study, policy, data);
    runner = await SiteRunner.start({
      ...options,
      study,
      identity,
      policy,
      store,
      engine: thread.remote,
      log,
    });
    const lost = thread.exited.then(() =>
      Promise.reject(new FederationError('failed', "The site's computing thread stopped.")),
    );
    return { name, runner, lost, cleanUp };
  } catch (error) {
    await cleanUp();
    throw error;
  }
}

/** One institution's part in a study. It only dials out, and only masked sums leave it. */
export class RunningSite {
  /** This site's name in the study. */
  readonly name: string;
  /** Resolves at the first connection, and rejects if the site ends before that. */
  readonly connected: Promise<void>;
  /** Resolves after `close`. Rejects if the coordinator denies the site, or its records are lost or cannot be kept. */
  readonly closed: Promise<void>;
  readonly #closing = deferred();

  /** @internal */
  constructor({ name, runner, lost, cleanUp }: Launched) {
    this.name = name;
    this.closed = Promise.race([this.#closing.promise, runner.failed, lost]).finally(cleanUp);
    const never = this.closed.then(() =>
      Promise.reject(new FederationError('unreachable', 'The site was closed before it connected.')),
    );
    this.connected = Promise.race([runner.connected, never]);
    this.connected.catch(() => undefined);
  }

  /**
   * Checks data and a policy against a study, without connecting. Returns notices for the site's operator.
   *
   * @throws {@link InputError} that says what does not fit.
   */
  static check(study: Study, data: Dataset, policy: Policy = {}): string[] {
    const checked = checkStudy(study);
    return loaderOf(data)(checked, checkPolicy(policy, checked)).notices;
  }

  /** Leaves. A job under way waits for the site, and goes on when it joins again with the same state folder. */
  close(): Promise<void> {
    this.#closing.resolve();
    return this.closed.catch(() => undefined);
  }
}
