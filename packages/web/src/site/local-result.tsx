import type { VNode } from 'preact';
import { withRecords } from '../../../client/src/browser/database-store.js';
import { savedModel, trialRows } from '../../../client/src/site/models.js';
import { messageOf } from '../../../core/src/entries/base.js';
import { useTask } from '../ui/hooks.js';
import { Result } from '../ui/result.js';
import type { Data } from './use-data.js';
// It is loaded already. Importing it whole keeps the bundler from cutting it into files that compress badly.
import '../../../client/src/browser/site.js';

/** A job's report with this site's rows in it. It is loaded at the first that is viewed. */
export function LocalResult({
  folder,
  job,
  data,
  onBack,
}: {
  folder: string;
  job: string;
  data: Data;
  onBack: () => void;
}): VNode {
  const { worker, report } = data;
  const result = useTask(async () => {
    const [model, fitted] = await withRecords(folder, (store) =>
      Promise.all([savedModel(store, job), trialRows(store, job)]),
    );
    if (!worker || !report.value)
      return { model, notice: 'Choose your data file to see its rows plotted here.' };
    return worker.remote.view(model, fitted).then(
      (local) => ({ model, local }),
      (error: unknown) => ({ model, notice: `Your rows cannot be plotted. ${messageOf(error)}` }),
    );
  }, [job, report.value]);
  return <Result job={job} result={result} onBack={onBack} />;
}
