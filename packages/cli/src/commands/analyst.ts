import { Analyst, type JobOptions } from '../../../client/src/analyst.js';
import { jobDetail, jobTitle, waitingText } from '../../../client/src/job-status.js';
import { modelFile } from '../../../client/src/site/models.js';
import { asJson, FederationError, InputError } from '../../../core/src/entries/base.js';
import { checkValidation, isValidation } from '../../../core/src/entries/fit.js';
import { checkModel } from '../../../core/src/entries/model.js';
import type { JobStatus, Study, StudyStatus } from '../../../core/src/entries/network.js';
import { checkOutputs, deliver, type OutputFlags } from '../deliver.js';
import { deliverValidation } from '../deliver-validation.js';
import { readIdentity, readStudy, readText } from '../files.js';
import { checkCompare, fitOptions, type MethodFlags } from '../method-flags.js';
import { withProgress } from '../progress.js';
import { onStopSignal } from '../signals.js';
import { alignColumns, printLines, printNotice } from '../text.js';

export interface AnalystFlags {
  server: string;
  key: string;
  timeout: number;
  ca?: string;
  allowInsecure?: boolean;
}

export type StatusFlags = AnalystFlags & OutputFlags;
export type SubmitFlags = StatusFlags &
  MethodFlags & { sites?: string[]; detach?: boolean; compare?: boolean };

/** Waiting shorter than this is not worth a notice. */
const QUIET_MS = 1000;

export async function asAnalyst(
  path: string,
  flags: AnalystFlags,
  task: (analyst: Analyst, study: Study) => Promise<void>,
): Promise<void> {
  const { server, key, timeout, allowInsecure } = flags;
  const [study, ca] = [readStudy(path), flags.ca === undefined ? undefined : readText(flags.ca)];
  const analyst = new Analyst({
    study,
    identity: readIdentity(key),
    server,
    timeoutMs: timeout * 1000,
    ca,
    allowInsecure,
  });
  const slow = setTimeout(
    () => analyst.connected || printNotice(`Waiting up to ${timeout} s for the coordinator at ${server}.`),
    2 * QUIET_MS,
  );
  await task(analyst, study).finally(() => {
    clearTimeout(slow);
    analyst.close();
  });
}

/** Waits for a job's outcome, and says whom it is waiting for. A signal stops the wait and leaves the job running. */
async function collect(analyst: Analyst, job: string): Promise<{ outcome: unknown; sites: string[] }> {
  const stop = new AbortController();
  onStopSignal(() =>
    stop.abort(
      new FederationError(
        'cancelled',
        `Stopped waiting. The job goes on: give its id, ${job}, to status or cancel.`,
      ),
    ),
  );
  let sites: string[] | undefined;
  let waiting = '';
  let timer: NodeJS.Timeout | undefined;
  const outcome = await withProgress((show) =>
    analyst.outcome(job, {
      signal: stop.signal,
      onProgress(status) {
        sites = status.sites;
        show?.(status);
        if (waiting === waitingText(status)) return;
        waiting = waitingText(status);
        clearTimeout(timer);
        if (waiting) timer = setTimeout(() => printNotice(`Job ${job} is waiting for ${waiting}.`), QUIET_MS);
      },
    }),
  ).finally(() => clearTimeout(timer));
  sites ??= (await analyst.status()).jobs.find(({ id }) => id === job)?.sites ?? [];
  return { outcome, sites };
}

export async function deliverJob(analyst: Analyst, job: string, flags: OutputFlags): Promise<void> {
  const { outcome, sites } = await collect(analyst, job);
  if (isValidation(outcome)) return deliverValidation(checkValidation(outcome), flags);
  return deliver({ model: checkModel(outcome), sites: sites.map((name) => ({ name })) }, flags);
}

/** After the job itself, so that a site which will not take a trial costs the analyst nothing. */
async function runTrial(analyst: Analyst, options: JobOptions): Promise<void> {
  if (options.epsilon !== undefined)
    printNotice('The trial is a second private job, and costs the same budget again.');
  const job = await analyst.submit({ ...options, holdOut: 1 });
  process.stderr.write(`trial ${job}\n`);
  await collect(analyst, job);
  printNotice(
    `The trial is done. Each site can now see whether joining was worth it, on its page or with: fedslice report STATE/${modelFile(job)} FILE --out report.html`,
  );
}

export function runSubmit(path: string, flags: SubmitFlags): Promise<void> {
  const { server, key, timeout, ca, allowInsecure, out, json, report, sites, detach, compare, ...method } =
    flags;
  if (detach && (out ?? report) !== undefined)
    throw new InputError(
      'bad-option',
      'With --detach there is no model to save yet. Give --out or --report to status.',
    );
  if (detach && compare)
    throw new InputError(
      'bad-option',
      '--compare runs a trial after the job, so it cannot go with --detach.',
    );
  checkCompare(flags);
  checkOutputs(flags, [path, key, method.bounds ?? '']);
  return asAnalyst(path, { server, key, timeout, ca, allowInsecure }, async (analyst, study) => {
    const usual = method.resume === undefined ? study.response : undefined;
    const options = fitOptions(
      { ...method, response: method.response ?? usual ?? undefined },
      study.columns.map(({ name }) => name),
    );
    const cohort = sites?.flatMap((list) => list.split(',').map((name) => name.trim()));
    const job = await analyst.submit({ ...options, sites: cohort }, { onNotice: printNotice });
    if (detach) return printLines([job]);
    process.stderr.write(`job ${job}\n`);
    await deliverJob(analyst, job, { out, json, report });
    if (compare) await runTrial(analyst, { ...options, sites: cohort });
  });
}

function jobRow(status: JobStatus): string[] {
  const { id, created, analyst, state } = status;
  return [id, created.replace(/\.\d+Z$/, 'Z'), analyst, jobTitle(status), state, jobDetail(status)];
}

function overview({ sites, jobs }: StudyStatus): string[] {
  return [
    'Sites',
    ...alignColumns(
      sites.map(({ name, online }) => [name, online ? 'online' : 'offline']),
      2,
    ),
    '',
    ...(jobs.length > 0 ? ['Jobs', ...alignColumns(jobs.map(jobRow), 6)] : ['No jobs yet.']),
  ];
}

export function runStatus(path: string, job: string | undefined, flags: StatusFlags): Promise<void> {
  if (job === undefined && (flags.out ?? flags.report) !== undefined)
    throw new InputError(
      'bad-option',
      "--out and --report are of one job's model, so they need the job's id.",
    );
  checkOutputs(flags, [path, flags.key]);
  return asAnalyst(path, flags, async (analyst) => {
    if (job !== undefined) await deliverJob(analyst, job, flags);
    else if (flags.json) process.stdout.write(asJson(await analyst.status()));
    else printLines(overview(await analyst.status()));
  });
}

export function runCancel(path: string, job: string, flags: AnalystFlags): Promise<void> {
  return asAnalyst(path, flags, async (analyst) => {
    const { state } = await analyst.cancel(job);
    printLines([
      state === 'cancelled' ? `Job ${job} is cancelled.` : `Job ${job} had already ended: ${state}.`,
    ]);
  });
}
