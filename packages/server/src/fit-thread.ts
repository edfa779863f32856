import { runFit, runValidation, type Progress, type Validation } from '../../core/src/entries/fit.js';
import type { Model } from '../../core/src/entries/model.js';
import { readJob, type SignedJob, type Study } from '../../core/src/entries/network.js';
import type { Round, Transport } from '../../core/src/entries/site.js';
import { folderStore } from '../../node/src/folder-store.js';
import { inheritPlugins } from '../../node/src/plugins.js';
import { useSecondCore } from '../../node/src/second-core.js';
import { serveParent } from '../../node/src/threads.js';
import { openSums } from './journal.js';

/** What a fit needs from the thread that holds the sockets. */
export interface FitHost {
  /** Resolves after every site's upload has been passed to the thread. */
  exchange(round: Round): Promise<void>;
  progress(progress: Progress): void;
  withoutLinks(): string[];
}

let receiveUpload: ((upload: Uint8Array) => void) | undefined;

/** Runs one method at a time, with its sums and its journal, away from the heartbeats. */
const fitter = {
  async run(study: Study, signed: SignedJob, stateFolder: string): Promise<Model | Validation> {
    const { id, cohort, schema, plan, notices, validation } = readJob(signed, study);
    const transport: Transport = {
      sites: cohort.length,
      exchange(round, receive) {
        receiveUpload = receive;
        return host.exchange(round);
      },
    };
    const store = folderStore(stateFolder);
    const onProgress = (progress: Progress): void => void host.progress(progress);
    try {
      const context = { notices, journal: await openSums(store, id), onProgress };
      const sites = cohort.map(({ name }) => name);
      return await (validation
        ? runValidation(transport, schema, validation, { ...context, sites })
        : runFit(transport, schema, plan, { ...context, withoutLinks: () => host.withoutLinks() }));
    } finally {
      await store.close();
    }
  },

  upload(bytes: Uint8Array): void {
    receiveUpload?.(bytes);
  },
};

export type Fitter = typeof fitter;

await inheritPlugins();
const host = serveParent<FitHost>(fitter);
useSecondCore();
