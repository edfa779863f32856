import { InputError } from '../../../core/src/errors.js';
import { checkStudy } from '../../../core/src/network/study.js';
import { AUDIT_FILE } from '../site/audit.js';
import { LEDGER_FILE } from '../site/ledger.js';
import { checkPolicy } from '../site/policy.js';
import { launch, loaderOf, RunningSite, type Platform, type SiteOptions } from '../site/site.js';
import { claimDatabase, databaseStore } from './database-store.js';
import { threadOf } from './workers.js';

export const BROWSER: Platform = {
  claim: claimDatabase,
  startEngine: () => threadOf(new Worker(new URL('./engine-worker.js', import.meta.url), { type: 'module' })),
};

/** A site that keeps its records in IndexedDB, and computes in a Web Worker. */
export class Site extends RunningSite {
  /** Checks the data, takes the records against other tabs, and dials the coordinator until it answers. */
  static async join({ data, approve, ...options }: SiteOptions): Promise<Site> {
    if (typeof options.stateFolder !== 'string' || options.stateFolder === '')
      throw new InputError(
        'bad-option',
        'A site needs stateFolder, the name under which this browser keeps its records.',
      );
    if (!approve && checkPolicy(options.policy ?? {}, checkStudy(options.study)).approval)
      throw new InputError(
        'bad-option',
        'The policy asks for approval, so a site in a browser needs approve.',
      );
    return new Site(await launch({ ...options, approve, load: loaderOf(data) }, BROWSER));
  }

  /** Copies of the audit log and the ledger. Saved in a folder, `fedslice audit` and `fedslice budget` read them. */
  static async records(stateFolder: string): Promise<{ audit: File; ledger: File }> {
    const store = await databaseStore(stateFolder);
    const copy = async (name: string): Promise<File> =>
      new File([((await store.read(name)) ?? '') as BlobPart], name);
    try {
      return { audit: await copy(AUDIT_FILE), ledger: await copy(LEDGER_FILE) };
    } finally {
      store.close();
    }
  }
}
