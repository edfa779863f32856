import { InputError } from '../../../core/src/entries/base.js';
import { findMethod, type ValidationOptions } from '../../../core/src/entries/fit.js';
import type { Model } from '../../../core/src/entries/model.js';
import { validate } from '../../../core/src/index.js';
import { useSecondCore } from '../../../node/src/second-core.js';
import { deliverValidation } from '../deliver-validation.js';
import { checkOutputs, type OutputFlags } from '../deliver.js';
import { readModel } from '../files.js';
import { columnList, fitOptions, optionName, type MethodFlags } from '../method-flags.js';
import { withProgress } from '../progress.js';
import { splitReadFlags, type ReadFlags } from '../read-flags.js';
import { Inputs, inputsFor } from '../tables.js';
import { printLines } from '../text.js';
import type { AnalystFlags } from './analyst.js';

type DesignFlags = MethodFlags & Pick<ValidationOptions, 'by' | 'folds'> & { methods?: string[] };
type JobFlags = Partial<AnalystFlags> & { sites?: string[]; siteFigures?: boolean; detach?: boolean };
export type ValidateFlags = DesignFlags & JobFlags & OutputFlags & ReadFlags & { model?: string };

const DEFAULT_TIMEOUT = 300;

function refuse(message: string): never {
  throw new InputError('bad-option', message);
}

/** Each `--set` goes to the methods that have its option. */
function validationOptions(
  { methods: listed, ...flags }: DesignFlags,
  model: Model | undefined,
  known: readonly string[],
): ValidationOptions {
  const names = columnList(listed, []);
  if (model) return { ...(flags as object), methods: names, model };
  if (!names) return fitOptions(flags, known);
  const { set = [], ...shared } = flags;
  const has = (method: string, given: string): boolean =>
    optionName(given) in findMethod(method).options.shape;
  const stray = set.find((given) => !names.some((method) => has(method, given)));
  if (stray !== undefined)
    refuse(`None of ${names.join(', ')} has the option "${optionName(stray)}". See "fedslice methods NAME".`);
  const common = fitOptions({ ...shared, method: names[0] }, known);
  const methods = names.map((method) => {
    const own = set.filter((given) => has(method, given));
    const all = fitOptions({ ...shared, method, set: own }, known);
    return { method, ...Object.fromEntries(own.map(optionName).map((name) => [name, all[name]])) };
  });
  return { ...common, method: flags.method, methods };
}

async function runJob(
  files: readonly string[],
  { server, key, timeout = DEFAULT_TIMEOUT, ca, allowInsecure, sites, siteFigures, detach }: JobFlags,
  design: DesignFlags,
  model: Model | undefined,
  outputs: OutputFlags,
): Promise<void> {
  if (server === undefined || key === undefined || files.length > 1)
    refuse(
      'Across institutions, give one study file, with --server and --key. The sites read their own files.',
    );
  if (detach && (outputs.out ?? outputs.report) !== undefined)
    refuse('With --detach there are no figures to save yet. Give --out or --report to status.');
  const { asAnalyst, deliverJob } = await import('./analyst.js');
  return asAnalyst(files[0], { server, key, timeout, ca, allowInsecure }, async (analyst, study) => {
    const response = design.response ?? model?.response ?? study.response ?? undefined;
    const known = study.columns.map(({ name }) => name);
    const options = validationOptions({ ...design, response }, model, known);
    const job = await analyst.submitValidation({ ...options, sites: columnList(sites, []), siteFigures });
    if (detach) return printLines([job]);
    process.stderr.write(`job ${job}\n`);
    await deliverJob(analyst, job, outputs);
  });
}

export async function runValidate(files: string[], given: ValidateFlags): Promise<void> {
  const [reading, { out, json, report, model: path, ...flags }] = splitReadFlags(given);
  const { server, key, timeout, ca, allowInsecure, sites, siteFigures, detach, ...design } = flags;
  const job = { server, key, timeout, ca, allowInsecure, sites, siteFigures, detach };
  checkOutputs(given, [...files, design.bounds ?? '', path ?? '', key ?? '']);
  const model = path === undefined ? undefined : readModel(path);
  if (Object.values(job).some((value) => value !== undefined)) {
    if (Object.keys(reading).length > 0)
      refuse('Each site says how its file is read, so a job takes no flags for reading.');
    return runJob(files, job, design, model, { out, json, report });
  }
  useSecondCore();
  const inputs = model ? inputsFor(model, files, reading) : new Inputs(files, reading, {});
  const tables = await inputs.sites();
  const known = tables.flatMap((table) => table.columns);
  const options = { ...validationOptions(design, model, known), na: inputs.na };
  const validation = await withProgress((onProgress) => validate(tables, { ...options, onProgress }));
  await deliverValidation(validation, { out, json, report });
}
