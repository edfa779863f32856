import { simulate } from '../../../core/src/fit/simulate.js';
import { deliver, type OutputFlags } from '../deliver.js';
import { checkOutput } from '../files.js';
import { fitOptions, type MethodFlags } from '../method-flags.js';
import { withProgress } from '../progress.js';
import { splitReadFlags, type ReadFlags } from '../read-flags.js';
import { Inputs } from '../tables.js';

export async function runFit(files: string[], given: MethodFlags & OutputFlags & ReadFlags): Promise<void> {
  const [reading, { out, json, ...flags }] = splitReadFlags(given);
  checkOutput(out, [...files, flags.bounds ?? '']);
  const inputs = new Inputs(files, reading);
  const sites = await inputs.sites();
  const options = {
    ...fitOptions(
      flags,
      sites.flatMap((site) => site.columns),
    ),
    na: inputs.na,
  };
  await deliver(await withProgress((onProgress) => simulate(sites, { ...options, onProgress })), {
    out,
    json,
  });
}
