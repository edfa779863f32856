import { deferred } from '../../../core/src/concurrency.js';
import { toTable, type Dataset } from '../../../core/src/data/dataset.js';
import { FederationError, InputError } from '../../../core/src/errors.js';
import { checkServerUrl } from '../../../core/src/network/address.js';
import { checkIdentity } from '../../../core/src/network/identity.js';
import { logTo, type LogEntry } from '../../../core/src/network/log.js';
import { checkStudy, type Study } from '../../../core/src/network/study.js';
import { claimFolder } from '../../../node/src/folder-store.js';
import { startThread } from '../../../node/src/threads.js';
import type { ConnectionOptions } from '../connection.js';
import type { ApprovalRequest } from '../site/approvals.js';
import type { SiteEngine } from '../site/engine.js';
import { checkPolicy, type Policy } from '../site/policy.js';
import { readSiteData } from '../site/site-data.js';
import { SiteRunner } from '../site/site-runner.js';

export interface SiteOptions extends ConnectionOptions {
  /** Read once, at the start. */
  data: Dataset;
  /** A private folder for the audit log, the history of what was answered, and jobs under way. */
  stateFolder: string;
  policy?: Policy;
  /** Decides on jobs that need a person, in place of `fedslice approve`. */
  approve?: (request: ApprovalRequest) => boolean | Promise<boolean>;
  onLog?: (entry: LogEntry) => void;
}

function read(
  study: Study,
  data: Dataset,
  policy: Policy = {},
): ReturnType<typeof readSiteData> & { policy: ReturnType<typeof checkPolicy> } {
  const full = checkPolicy(policy, study);
  return {
    policy: full,
    ...readSiteData(toTable(data, 'the data', study.response ?? undefined), study, full),
  };
}

/** One institution's part in a study. It only dials out, and only masked sums leave it. */
export class Site {
  /** This site's name in the study. */
  readonly name: string;
  /** Resolves at the first connection, and rejects if the site ends before that. */
  readonly connected: Promise<void>;
  /** Resolves after `close`. Rejects if the coordinator denies the site, or it cannot keep its records. */
  readonly closed: Promise<void>;
  readonly #closing = deferred();

  private constructor(name: string, runner: SiteRunner, lost: Promise<never>, cleanUp: () => Promise<void>) {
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
  static check(study: Study, data: Dataset, policy?: Policy): string[] {
    return read(checkStudy(study), data, policy).notices;
  }

  /** Checks the data, takes the state folder, and dials the coordinator until it answers. */
  static async join(options: SiteOptions): Promise<Site> {
    const [study, identity] = [checkStudy(options.study), checkIdentity(options.identity)];
    const party = study.sites.find(({ key }) => key === identity.publicKey);
    if (!party)
      throw new InputError(
        'bad-option',
        "This key is not one of the study's sites. Use the site's own key, or have it added.",
      );
    checkServerUrl(options.server, options.allowInsecure ?? false);
    const { policy, data, notices } = read(study, options.data, options.policy);
    const log = logTo(options.onLog);
    for (const message of notices) log('info', 'notice', { message });

    const { store, release } = await claimFolder(options.stateFolder);
    const thread = startThread<SiteEngine>(new URL('./engine-thread.js', import.meta.url));
    const cleanUp = async (runner?: SiteRunner): Promise<void> => {
      await Promise.all([runner?.stop(), thread.stop()]);
      await release();
    };
    try {
      await thread.remote.load(study, policy, data);
      const runner = await SiteRunner.start({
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
      return new Site(party.name, runner, lost, () => cleanUp(runner));
    } catch (error) {
      await cleanUp();
      throw error;
    }
  }

  /** Leaves. A job under way waits for the site, and goes on when it joins again with the same state folder. */
  close(): Promise<void> {
    this.#closing.resolve();
    return this.closed.catch(() => undefined);
  }
}
