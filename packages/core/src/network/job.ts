import * as z from 'zod';
import { defineKind, parseDocument } from '../base/documents.js';
import { InputError, suggest } from '../base/errors.js';
import { hashText, hex, randomHex } from '../base/hex.js';
import { checkBoundedNames, withBounds } from '../data/bounds.js';
import type { ColumnSpec } from '../data/column.js';
import { labelColumns } from '../data/roles.js';
import { MAX_RUNS } from '../data/rows/parts.js';
import { planRows, type RowPlan } from '../data/rows/row-plan.js';
import { chooseColumns, responseSpecs, type Schema } from '../data/schema.js';
import { Table } from '../data/table.js';
import { refuseRows } from '../fit/local.js';
import {
  columnChoice,
  DEFAULT_MIN_SITE_ROWS,
  recordedOptions,
  respellOptions,
  settleResponse,
  type FitOptions,
  type FitPlan,
} from '../fit/options.js';
import { planFit } from '../fit/plan.js';
import { privacyTerms } from '../fit/private.js';
import { checkResumedSchema } from '../fit/resume.js';
import { checkResponseType } from '../fit/site-rules.js';
import {
  MAX_VALIDATION_FOLDS,
  NO_METHOD,
  planNoFit,
  planValidation,
  type ValidationPlan,
} from '../fit/validate/plan.js';
import { loadMethods } from '../methods/registry.js';
import { checkModel } from '../model/model-file.js';
import type { Model } from '../model/model.js';
import { publicKeySchema, sign, signatureSchema, verify, type Claim, type Identity } from './identity.js';
import { columnSpecs, studyHash, type Party, type Study } from './study.js';

export const jobIdSchema = hex(8);

/** The body stays text, so that every party checks the bytes that the analyst signed. */
export const signedJobSchema = z.strictObject({
  id: jobIdSchema,
  body: z.string(),
  signature: signatureSchema,
});
export type SignedJob = z.infer<typeof signedJobSchema>;

const validationSchema = z
  .strictObject({
    by: z.enum(['site', 'fold', 'model']),
    folds: z.int().min(2).max(MAX_VALIDATION_FOLDS).optional(),
    /** The methods to compare with the job's own. */
    others: z
      .array(z.strictObject({ method: z.string(), options: z.record(z.string(), z.unknown()) }))
      .max(MAX_RUNS - 1),
    model: z.custom<Model>().optional(),
    siteFigures: z.boolean(),
  })
  .refine(
    ({ by, folds, model }) =>
      (by === 'fold') === (folds !== undefined) && (by === 'model') === (model !== undefined),
  );

export const JOB = defineKind({
  name: 'job',
  format: 1,
  schema: (format) =>
    z.strictObject({
      format,
      id: jobIdSchema,
      study: hex(32),
      analyst: publicKeySchema,
      created: z.iso.datetime(),
      sites: z.array(z.string()).min(1),
      timeoutMs: z.number().positive(),
      method: z.string(),
      response: z.string().nullable(),
      seed: z.int(),
      options: z.record(z.string(), z.unknown()),
      /** The model to go on from, which planning the fit checks. */
      resume: z.custom<Model>().optional(),
      validation: validationSchema.optional(),
    }),
});
type JobBody = z.infer<typeof JOB.schema>;

/** A job as each party derives it from its own copy of the study. */
export interface Job {
  id: string;
  signed: SignedJob;
  /** Of the signed text. Keys and masks are bound to it. */
  hash: string;
  created: string;
  timeoutMs: number;
  analyst: Party;
  /** In the study's order. */
  cohort: Party[];
  plan: FitPlan;
  schema: Schema;
  rowPlan: RowPlan;
  notices: string[];
  /** Present if the job gives figures in place of a model. `plan` is then its first method's. */
  validation?: ValidationPlan;
}

/** The job's method, or all that it compares. */
export function jobMethods({ plan, validation }: Job): string[] {
  return (validation?.plans ?? [plan]).map(({ method }) => method.name);
}

/** The features, then the responses and the population. */
export function jobColumns({ schema }: Job): ColumnSpec[] {
  return [...schema.features, ...responseSpecs(schema)];
}

export function jobKeyClaim(job: Job, jobKey: string): Claim {
  return ['job-key', job.hash, jobKey];
}

function cohortOf(study: Study, names: readonly string[]): Party[] {
  const known = study.sites.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return study.sites.filter(({ name }) => names.includes(name));
  throw new InputError('bad-option', `The study has no site "${unknown}". ${suggest(unknown, known)}`);
}

/** Reads a job whose signature is already trusted. */
export function readJob(signed: SignedJob, study: Study): Job {
  const body = parseDocument(JOB, signed.body);
  const job = readFit(body, signed, study);
  if (!body.validation) return job;
  const { others, model } = body.validation;
  const fits = [job, ...others.map((other) => readFit({ ...body, ...other }, signed, study))];
  if (fits.some(({ plan }) => plan.privacy))
    throw new InputError(
      'bad-option',
      'A private method cannot be validated across institutions: every refit would spend its budget again, and the ' +
        'figures are exact sums. Validate it in simulation, on data that you may read.',
    );
  // The sites judge the first plan's settings, and choose their rows by them.
  if (new Set(fits.map(({ plan }) => JSON.stringify({ ...plan.settings, dimension: 0 }))).size > 1)
    throw new InputError('bad-option', 'The methods of a validation must share their settings.');
  const asked = { ...body.validation, model: model && checkModel(model) };
  return { ...job, validation: planValidation(asked, fits, job.cohort.length) };
}

function readFit(body: JobBody, signed: SignedJob, study: Study): Job {
  const analyst = study.analysts.find(({ key }) => key === body.analyst);
  if (body.id !== signed.id || body.study !== studyHash(study))
    throw new InputError('bad-option', 'The job belongs to another version of the study.');
  if (!analyst) throw new InputError('bad-option', "The job is not signed by one of the study's analysts.");

  const { method, seed, resume } = body;
  const plan =
    body.validation?.model && method === NO_METHOD.name
      ? planNoFit(body.options, seed)
      : planFit({ ...body.options, method, response: body.response, seed, resume }).plan;
  refuseRows(plan);
  const local = (['siteColumn', 'categorical', 'na'] as const).find(
    (name) => plan.settings[name] !== undefined,
  );
  if (local)
    throw new InputError(
      'bad-option',
      `A job cannot set ${local}: the study fixes the sites and the columns' types, and each site says how its file is read.`,
    );
  // Comparing a site's rows with a number of the analyst's choice would give the site's size away.
  if (plan.settings.minSiteRows > DEFAULT_MIN_SITE_ROWS) {
    throw new InputError(
      'bad-option',
      "A job cannot raise minSiteRows: each site's policy sets its own minimum. Choose the sites by name.",
    );
  }
  const { response, notices } = settleResponse(plan, body.response ?? undefined);
  const bounds = plan.privacy?.bounds;
  checkBoundedNames(
    bounds,
    study.columns.map(({ name }) => name),
  );
  const specs = new Map(withBounds(columnSpecs(study), bounds, response).map((spec) => [spec.name, spec]));
  const header = new Table(
    'the study',
    [...specs.keys()].map((name) => [name, []]),
  );
  const choice = columnChoice(plan, response);
  const specsOf = (names: readonly string[]): ColumnSpec[] => names.flatMap((name) => specs.get(name) ?? []);
  const features = specsOf(chooseColumns([header], choice));
  if (features.length === 0) throw new InputError('bad-option', 'The job leaves no column to consider.');
  const schema = {
    features,
    response: response === undefined ? undefined : specs.get(response),
    labels: specsOf(labelColumns(choice)),
  };
  // Prior states that the study has as numbers are found from summed counts.
  const population = choice.priorState === undefined ? choice.population : undefined;
  if (population !== undefined && !specs.get(population)?.levels)
    throw new InputError(
      'bad-option',
      `The population must be a category, but the study has "${population}" as numbers. Create the study with --categorical.`,
    );
  checkResponseType(plan, schema);
  if (plan.earlier) checkResumedSchema(plan.earlier, schema);
  const cohort = cohortOf(study, body.sites);
  if (plan.privacy) privacyTerms(plan, schema, cohort.length);
  const { id, created, timeoutMs } = body;
  return {
    id,
    signed,
    hash: hashText(signed.body),
    created,
    timeoutMs,
    analyst,
    cohort,
    plan: { ...plan, origin: { job: id, sites: cohort.map(({ name }) => name) } },
    schema,
    rowPlan: planRows(plan.settings, schema, plan.privacy !== undefined),
    notices,
  };
}

/** As {@link readJob}, where the job's method may not be loaded yet. */
export async function loadJob(signed: SignedJob, study: Study): Promise<Job> {
  const body = parseDocument(JOB, signed.body);
  await loadMethods([body, ...(body.validation?.others ?? [])].map(({ method }) => method));
  return readJob(signed, study);
}

/** @throws {@link InputError} unless an analyst of this copy of the study signed the job, and it can be run. */
export async function verifyJob(signed: SignedJob, study: Study): Promise<Job> {
  const job = await loadJob(signed, study);
  if (await verify(job.analyst.key, ['job', signed.body], signed.signature)) return job;
  throw new InputError('bad-option', "The job's signature is not its analyst's.");
}

export interface Signing {
  sites?: readonly string[];
  timeoutMs: number;
}

export async function signJob(
  study: Study,
  identity: Identity,
  options: FitOptions,
  signing: Signing,
): Promise<Job> {
  await loadMethods();
  const planned = planFit(
    respellOptions(
      options,
      study.columns.map(({ name }) => name),
    ),
  );
  return signPlan(study, identity, planned, { resume: options.resume }, signing);
}

/** Every default is written out, so that no party has to assume one. */
export async function signPlan(
  study: Study,
  identity: Identity,
  { plan, run }: ReturnType<typeof planFit>,
  more: Pick<JobBody, 'resume' | 'validation'>,
  { sites = study.sites.map(({ name }) => name), timeoutMs }: Signing,
): Promise<Job> {
  if (!run.masks) throw new InputError('bad-option', 'Masks can be switched off only in a simulation.');
  const id = randomHex(8);
  const body = JSON.stringify({
    format: JOB.format,
    id,
    study: studyHash(study),
    analyst: identity.publicKey,
    created: new Date().toISOString(),
    sites,
    timeoutMs,
    method: plan.method.name,
    response: run.response ?? study.response,
    seed: plan.seed,
    options: recordedOptions(plan),
    ...more,
  });
  return readJob({ id, body, signature: await sign(identity, ['job', body]) }, study);
}
