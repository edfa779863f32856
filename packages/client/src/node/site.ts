import { claimFolder } from '../../../node/src/folder-store.js';
import { startThread } from '../../../node/src/threads.js';
import { launch, loaderOf, RunningSite, type Platform, type SiteOptions } from '../site/site.js';

/** @internal */
export const NODE: Platform = {
  claim: claimFolder,
  startEngine: () => startThread(new URL('./engine-thread.js', import.meta.url)),
};

/** A site that keeps its records in a folder, and computes on a worker thread. */
export class Site extends RunningSite {
  /** Checks the data, takes the state folder, and dials the coordinator until it answers. */
  static async join({ data, ...options }: SiteOptions): Promise<Site> {
    return new Site(await launch({ ...options, load: loaderOf(data) }, NODE));
  }
}
