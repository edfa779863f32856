import { simulate } from '../../../core/src/fit/simulate.js';
import { deliver, type OutputFlags } from '../deliver.js';
import { checkOutput, readSites } from '../files.js';
import { fitOptions, type MethodFlags } from '../method-flags.js';
import { withProgress } from '../progress.js';

export async function runFit(
  files: string[],
  { out, json, ...flags }: MethodFlags & OutputFlags,
): Promise<void> {
  checkOutput(out, [...files, flags.bounds ?? '']);
  const sites = readSites(files);
  const options = fitOptions(
    flags,
    sites.flatMap((site) => site.columns),
  );
  await deliver(await withProgress((onProgress) => simulate(sites, { ...options, onProgress })), {
    out,
    json,
  });
}
