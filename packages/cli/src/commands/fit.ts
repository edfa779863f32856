import { fstatSync } from 'node:fs';
import { InputError, simulate, type FitOptions } from '../../../core/src/index.js';
import { describeMethod } from '../../../core/src/methods/describe.js';
import { DEFAULT_METHOD, findMethod } from '../../../core/src/methods/registry.js';
import { checkOutput, readSites, sameFile, writeAtomically } from '../files.js';
import { columnList, methodOptions } from '../method-flags.js';
import { withProgress } from '../progress.js';
import { summarize } from '../summary.js';
import { printLines, printNotice } from '../text.js';

export interface FitFlags extends Pick<
  FitOptions,
  | 'method'
  | 'response'
  | 'siteColumn'
  | 'dimension'
  | 'minSiteRows'
  | 'minGroupRows'
  | 'missing'
  | 'aggregation'
  | 'seed'
> {
  features?: string[];
  exclude?: string[];
  categorical?: string[];
  set?: string[];
  out?: string;
  json?: boolean;
}

export async function runFit(files: string[], { set = [], out, json, ...flags }: FitFlags): Promise<void> {
  const method = describeMethod(findMethod(flags.method ?? DEFAULT_METHOD));
  const own = methodOptions(method, set);
  if (method.responses.length > 0 && flags.response === undefined) {
    throw new InputError('bad-option', `${method.name} needs --response, the column to explain.`);
  }
  checkOutput(out, files);
  const sites = readSites(files);
  const known = sites.flatMap((site) => site.columns);
  const options = {
    ...flags,
    ...own,
    features: columnList(flags.features, known),
    exclude: columnList(flags.exclude, known),
    categorical: columnList(flags.categorical, known),
  };
  const simulation = await withProgress((onProgress) => simulate(sites, { ...options, onProgress }));
  const text = `${JSON.stringify(simulation.model, null, 2)}\n`;
  if (out !== undefined) writeAtomically(out, text);

  // The summary repeats the notices, so where both streams go to one place they are shown once.
  if (json || !sameFile(fstatSync(1), fstatSync(2)))
    simulation.model.diagnostics.notices.forEach(printNotice);
  if (json) process.stdout.write(text);
  else
    printLines([...summarize(simulation), ...(out === undefined ? [] : [`The model is saved in ${out}.`])]);
}
