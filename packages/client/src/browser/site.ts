import { InputError } from '../../../core/src/entries/base.js';
import { checkStudy, logTo } from '../../../core/src/entries/network.js';
import { AUDIT_FILE } from '../site/audit.js';
import { LEDGER_FILE } from '../site/ledger.js';
import { checkPolicy } from '../site/policy.js';
import { launch, loaderOf, RunningSite, type Platform, type SiteOptions } from '../site/site.js';
import { claimDatabase, persistStorage, withRecords } from './database-store.js';
import { threadOf } from './workers.js';

export const BROWSER: Platform = {
  claim: claimDatabase,
  startEngine: () => threadOf(new Worker(new URL('./engine-worker.js', import.meta.url), { type: 'module' })),
};

export const EVICTION =
  "This browser may erase the site's records to free space, and with them what it has spent and answered.";

/** A site that keeps its records in IndexedDB, and computes in a Web Worker. */
export class Site extends RunningSite {
  /** Checks the data, takes the records against other tabs, and dials the coordinator until it answers. */
  static async join({ data, approve, ...options }: SiteOptions): Promise<Site> {
    if (typeof options.stateFolder !== 'string' || options.stateFolder === '')
      throw new InputError(
        'bad-option',
        'A site needs stateFolder, the name under which this browser keeps its records.',
      );
    const policy = checkPolicy(options.policy ?? {}, checkStudy(options.study));
    if (!approve && policy.approval)
      throw new InputError(
        'bad-option',
        'The policy asks for approval, so a site in a browser needs approve.',
      );
    void persistStorage().then(
      (kept) => kept || logTo(options.onLog)('warn', 'evictable', { message: EVICTION }),
    );
    return new Site(await launch({ ...options, approve, load: loaderOf(data) }, BROWSER));
  }

  /** Copies of the audit log and the ledger. Saved in a folder, `fedslice audit` and `fedslice budget` read them. */
  static records(stateFolder: string): Promise<{ audit: File; ledger: File }> {
    return withRecords(stateFolder, async (store) => {
      const copy = async (name: string): Promise<File> =>
        new File([((await store.read(name)) ?? '') as BlobPart], name);
      return { audit: await copy(AUDIT_FILE), ledger: await copy(LEDGER_FILE) };
    });
  }

  /** All the records of a site that is not running, as text. Keep it with the site's key and policy. */
  static async exportRecords(stateFolder: string): Promise<string> {
    return (await import('./record-file.js')).packRecords(stateFolder);
  }

  /** Merges exported records into those that this browser has under the same name. Spending never falls. */
  static async importRecords(stateFolder: string, text: string): Promise<void> {
    const { parseRecordFile, unpackRecords } = await import('./record-file.js');
    await unpackRecords(stateFolder, parseRecordFile(text));
  }
}
