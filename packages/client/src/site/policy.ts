import * as z from 'zod';
import {
  checkShape,
  counted,
  defineKind,
  FederationError,
  InputError,
  listNames,
  migrate,
  parseJson,
  refuseNewer,
  suggest,
} from '../../../core/src/entries/base.js';
import { nameFinder } from '../../../core/src/entries/data.js';
import { checkMethodName, NO_METHOD } from '../../../core/src/entries/fit.js';
import { jobColumns, jobMethods, type Job, type Study } from '../../../core/src/entries/network.js';
import {
  guaranteeSchema,
  largestEpsilon,
  rhoFor,
  type PrivacySettings,
} from '../../../core/src/entries/site.js';

/** What a site agrees to. Every rule has a default. */
export interface Policy {
  format?: 1;
  /** The methods allowed; all by default. */
  methods?: string[];
  /** The columns allowed, the response included; all the study's by default. */
  columns?: string[];
  /** The fewest sites in a job; 3 by default, since with two each can subtract its own part. */
  minSites?: number;
  /** The fewest usable rows with which this site takes part; 10 by default. */
  minRows?: number;
  /** The smallest slice, class or level that a job may sum over; 5 by default. */
  minGroupRows?: number;
  /** The most independent numbers of one kind, over all exact jobs, for each value that they cover; 4 by default. More need approval. */
  sumsPerValue?: number;
  /** The most multiplications that one round may take for each cell of the job's table; 250,000 by default. */
  maxWork?: number;
  /** Allows FedSVD, which one colluding site defeats. */
  fedsvd?: boolean;
  /** Allows `solver=site-admm`, whose sums can show parts of one site's statistic. */
  siteAdmm?: boolean;
  /** Allows `mp-sir` with a population that lies wholly at one site, whose sums can show parts of that site's statistics. */
  residentPopulations?: boolean;
  /** Approves in advance trials with exact sums, and validation by fold. Their difference from the full fit can expose rows. */
  trials?: boolean;
  /** Approves in advance validation by site, which shows this site's own sums by difference. */
  leaveSiteOut?: boolean;
  /** Approves in advance the scoring of a model that the analyst supplies. */
  savedModels?: boolean;
  /** Lets this site's own figures in a validation go to the analyst and the other sites. */
  siteFigures?: boolean;
  /** Whether a person must approve each job. */
  approval?: boolean;
  /** Approves in advance data that have only grown at their end, by at least this many rows. */
  growthRows?: number;
  /** Answers only differentially private jobs. Any of the next four rules makes this the default. */
  requirePrivacy?: boolean;
  /** What all private jobs together may cost. Delta is 1e-6 by default. */
  budget?: { epsilon: number; delta?: number };
  /** What one job may cost. */
  jobBudget?: { epsilon: number; delta?: number };
  /** Answers a private job only with noise at the sites, so that the coordinator sees no exact sum. */
  siteNoise?: boolean;
  /** The most sites, this one included, whose noise a job may count on. It makes `siteNoise` the default. */
  honestSites?: number;
}

export const POLICY = defineKind({
  name: 'policy',
  format: 1,
  schema: (format) =>
    z.strictObject({
      format: format.default(1),
      methods: z.array(z.string()).optional(),
      columns: z.array(z.string()).optional(),
      minSites: z.int().min(1).default(3),
      minRows: z.int().min(2).default(10),
      minGroupRows: z.int().min(1).default(5),
      sumsPerValue: z.number().positive().default(4),
      maxWork: z.number().positive().default(250_000),
      fedsvd: z.boolean().default(false),
      siteAdmm: z.boolean().default(false),
      residentPopulations: z.boolean().default(false),
      trials: z.boolean().default(false),
      leaveSiteOut: z.boolean().default(false),
      savedModels: z.boolean().default(false),
      siteFigures: z.boolean().default(false),
      approval: z.boolean().default(false),
      growthRows: z.int().min(1).optional(),
      requirePrivacy: z.boolean().optional(),
      budget: guaranteeSchema.optional(),
      jobBudget: guaranteeSchema.optional(),
      siteNoise: z.boolean().optional(),
      honestSites: z.int().min(1).optional(),
    }),
});

export type FullPolicy = z.infer<typeof POLICY.schema> & { requirePrivacy: boolean; siteNoise: boolean };

/** A limit on private jobs would protect nothing if an exact job could go round it. */
function withImpliedRules(policy: z.infer<typeof POLICY.schema>): FullPolicy {
  const { budget, jobBudget, honestSites, siteNoise = honestSites !== undefined } = policy;
  const limited = siteNoise || [budget, jobBudget, honestSites].some((rule) => rule !== undefined);
  return { ...policy, siteNoise, requirePrivacy: policy.requirePrivacy ?? limited };
}

/** A policy file as it is written. Its rules are checked once there is a study. */
export function parsePolicy(json: string): Policy {
  const value = parseJson(POLICY, json);
  refuseNewer(POLICY, value);
  return value as Policy;
}

/** A misspelt rule is an error, since it would otherwise protect nothing. */
export function checkPolicy(given: unknown, study: Study): FullPolicy {
  refuseNewer(POLICY, given);
  const value = migrate(POLICY, given);
  const rules = Object.keys(POLICY.schema.shape);
  const stray =
    typeof value === 'object' && value !== null
      ? Object.keys(value).find((key) => !rules.includes(key))
      : undefined;
  if (stray !== undefined) {
    throw new InputError('unknown-option', `A policy has no rule "${stray}". ${suggest(stray, rules)}`);
  }
  const policy = withImpliedRules(checkShape(POLICY, POLICY.schema, value));
  policy.methods?.forEach(checkMethodName);
  const known = study.columns.map(({ name }) => name);
  const find = nameFinder(known);
  const unknown = policy.columns?.find((name) => find(name) === undefined);
  if (unknown === undefined) return { ...policy, columns: policy.columns?.map((name) => find(name) ?? name) };
  throw new InputError(
    'unknown-column',
    `The policy allows "${unknown}", which is not in the study. ${suggest(unknown, known)}`,
  );
}

/** The reason goes to the analyst, so it may state the policy but nothing about the rows. */
export function refusal(rule: string, reason: string): FederationError {
  return new FederationError('refused', reason, { rule });
}

function enforcePrivacy({ jobBudget, siteNoise }: FullPolicy, privacy: PrivacySettings): void {
  if (siteNoise && privacy.noise !== 'sites')
    throw refusal('siteNoise', 'It shows the coordinator no exact sum. Submit with --noise sites.');
  // In ρ, since a large delta would buy any cost under a cap on epsilon.
  if (jobBudget && rhoFor(privacy) > rhoFor(jobBudget)) {
    throw refusal(
      'jobBudget',
      `It lets one job cost no more than epsilon ${jobBudget.epsilon} at delta ${jobBudget.delta}. ${affordable(rhoFor(jobBudget), privacy.delta)}`,
    );
  }
}

/** Tells the analyst what would be accepted. */
export function affordable(rho: number, delta: number): string {
  const epsilon = largestEpsilon(rho, delta);
  return epsilon > 0
    ? `At this job's delta, epsilon can be at most ${epsilon}.`
    : "At this job's delta, no epsilon fits.";
}

/** @throws a {@link refusal} for a job that breaks a rule on its face. */
export function enforce(policy: FullPolicy, job: Job): void {
  const { settings, privacy } = job.plan;
  if (privacy) enforcePrivacy(policy, privacy);
  else if (policy.requirePrivacy) {
    throw refusal(
      'requirePrivacy',
      `It answers only differentially private jobs. Submit with --epsilon${policy.siteNoise ? ' and --noise sites' : ''}.`,
    );
  }
  const fitted = jobMethods(job).filter((name) => name !== NO_METHOD.name);
  if (policy.methods && !fitted.every((name) => policy.methods?.includes(name))) {
    throw refusal('methods', `It allows only these methods: ${listNames(policy.methods) || 'none'}.`);
  }
  const allowed = new Set(policy.columns);
  const barred = jobColumns(job)
    .map(({ name }) => name)
    .filter((name) => policy.columns && !allowed.has(name));
  if (barred.length > 0)
    throw refusal('columns', `It does not allow ${listNames(barred, 12)}. Leave them out of the job.`);
  if (job.cohort.length < policy.minSites) {
    throw refusal(
      'minSites',
      `It joins only jobs of at least ${policy.minSites} sites, and this one has ${job.cohort.length}.`,
    );
  }
  if (job.validation?.by === 'site' && job.cohort.length - 1 < policy.minSites) {
    throw refusal(
      'minSites',
      `It joins only fits of at least ${policy.minSites} sites, and leaving one out leaves ${job.cohort.length - 1}. Validate by fold.`,
    );
  }
  if (job.validation?.siteFigures && !policy.siteFigures)
    throw refusal(
      'siteFigures',
      'Its policy keeps its own figures at the site. Submit without --site-figures.',
    );
  if (!privacy && settings.minGroupRows < policy.minGroupRows) {
    throw refusal(
      'minGroupRows',
      `It sums over no fewer than ${counted(policy.minGroupRows, 'row')}. Submit with --min-group-rows ${policy.minGroupRows}.`,
    );
  }
  if (settings.aggregation === 'fedsvd' && !policy.fedsvd) {
    throw refusal(
      'fedsvd',
      'Its policy has not opted in to FedSVD. The aggregation secure-sum gives the same fit.',
    );
  }
}
