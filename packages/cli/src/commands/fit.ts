import { InputError } from '../../../core/src/entries/base.js';
import { ROLE_OPTIONS } from '../../../core/src/entries/data.js';
import {
  assemble,
  crossValidate,
  memoryNotices,
  participants,
  runSimulation,
  type Assembly,
} from '../../../core/src/entries/fit.js';
import type { Comparison } from '../../../core/src/index.js';
import { useSecondCore } from '../../../node/src/second-core.js';
import { checkOutputs, deliver, type OutputFlags } from '../deliver.js';
import { checkCompare, columnList, fitOptions, type MethodFlags } from '../method-flags.js';
import { withProgress } from '../progress.js';
import { splitReadFlags, type ReadFlags } from '../read-flags.js';
import type { Fitted } from '../summary.js';
import { Inputs } from '../tables.js';
import { printNotice } from '../text.js';

export type FitFlags = MethodFlags & OutputFlags & ReadFlags & { compare?: boolean };

/** Three quarters of the rows may be too few where all were enough, and the model should not be lost to that. */
async function comparisonsOf(assembly: Assembly): Promise<Comparison[] | undefined> {
  if (assembly.plan.privacy)
    printNotice('The comparison reads the rows without noise. The guarantee does not cover it.');
  try {
    return await crossValidate(assembly);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    printNotice(`There is no comparison, since a fit on three quarters of the rows failed. ${error.message}`);
    return undefined;
  }
}

/** All that a fit uses, if it is told its features. */
function namedColumns({
  features,
  response,
  siteColumn,
  categorical = [],
  exclude = [],
  bounds,
  set = [],
  resume,
}: MethodFlags & { siteColumn?: string }): string[] | undefined {
  if (!features || resume !== undefined || (bounds !== undefined && !bounds.includes(':'))) return undefined;
  if (response?.includes(',') || set.some((given) => given.split('=')[0].trim() in ROLE_OPTIONS))
    return undefined;
  return [
    ...(columnList([...features, ...categorical, ...exclude], []) ?? []),
    response ?? [],
    siteColumn ?? [],
  ].flat();
}

export async function runFit(files: string[], given: FitFlags): Promise<void> {
  const [reading, { out, json, report, compare, ...flags }] = splitReadFlags(given);
  checkCompare(given);
  useSecondCore();
  checkOutputs(given, [...files, flags.bounds ?? '']);
  const inputs = new Inputs(files, reading, { only: namedColumns(flags) });
  const sites = await inputs.sites();
  const options = {
    ...fitOptions(
      flags,
      sites.flatMap((site) => site.columns),
    ),
    na: inputs.na,
  };
  const fitted = await withProgress(async (onProgress): Promise<Fitted> => {
    const assembly = assemble(sites, { ...options, onProgress });
    memoryNotices(assembly.plan, assembly.schema).forEach(printNotice);
    return {
      ...(await runSimulation(assembly)),
      tables: participants(assembly),
      comparisons: compare ? await comparisonsOf(assembly) : undefined,
    };
  });
  await deliver(fitted, { out, json, report });
}
