import * as z from 'zod';
import { failureSchema } from '../base/failure.js';
import { hex } from '../base/hex.js';
import { pooledCountsSchema } from '../protocol/federation.js';
import { publicKeySchema, signatureSchema, type Claim } from './identity.js';
import { jobIdSchema, signedJobSchema } from './job.js';
import { LIMITS } from './limits.js';

/** Covers the messages and the meaning of every statistic. Parties of different versions do not connect. */
export const PROTOCOL = 1;

const roleSchema = z.enum(['site', 'analyst']);
export type Role = z.infer<typeof roleSchema>;

// The first two messages keep `protocol` in every version, so that a mismatch can be named.
export const versionSchema = z.looseObject({ protocol: z.int() });
export const challengeSchema = z.strictObject({ protocol: z.literal(PROTOCOL), nonce: hex(32) });
export const proofSchema = z.strictObject({
  protocol: z.literal(PROTOCOL),
  role: roleSchema,
  key: publicKeySchema,
  study: hex(32),
  signature: signatureSchema,
});
export const denialSchema = z.strictObject({ message: z.string(), final: z.boolean() });
/** A site is told the latest jobs that its key has answered. An earlier coordinator says nothing. */
export const welcomeSchema = z.object({ answered: z.array(jobIdSchema).max(LIMITS.openJobs).optional() });
export type Welcome = z.infer<typeof welcomeSchema>;

/** What a peer can take beyond the first messages of this version. It is said at connecting, and may go unread. */
export const ABILITIES = { models: true, counts: true, links: true };

export function connectionClaim(nonce: string, role: Role, study: string): Claim {
  return ['connection', String(PROTOCOL), nonce, role, study];
}

function message<Type extends string, Shape extends z.ZodRawShape>(
  type: Type,
  shape: Shape,
): z.ZodObject<{ type: z.ZodLiteral<Type> } & Shape, z.core.$strict> {
  return z.strictObject({ type: z.literal(type), ...shape });
}

const job = jobIdSchema;
const round = z.int().min(1).max(LIMITS.rounds);
const rule = z.string().regex(/^[a-zA-Z]{1,32}$/);
const sealedSeedSchema = hex(72);

const signedKeySchema = z.strictObject({ key: hex(32), signature: signatureSchema });
export type SignedKey = z.infer<typeof signedKeySchema>;
export const cohortKeysSchema = z.array(signedKeySchema).max(LIMITS.sites);

/** What a site needs before its first answer. */
export const setupSchema = z.strictObject({
  keys: cohortKeysSchema,
  sealedSeed: sealedSeedSchema.optional(),
});
export type Setup = z.infer<typeof setupSchema>;

export const toSiteSchema = z.discriminatedUnion('type', [
  /** With `key`, the job is under way and the site must still hold that key. */
  message('offer', { job, signed: signedJobSchema, key: hex(32).optional() }),
  message('deal', { job, keys: cohortKeysSchema }),
  message('round', {
    job,
    round,
    request: z.string(),
    setup: setupSchema.optional(),
    counts: pooledCountsSchema.optional(),
  }),
  /** The model comes only to a site of the cohort that has said that it takes models. */
  message('end', {
    job,
    state: z.enum(['done', 'failed', 'cancelled', 'unknown']),
    model: z.unknown().optional(),
  }),
]);
export type ToSite = z.infer<typeof toSiteSchema>;

export const fromSiteSchema = z.discriminatedUnion('type', [
  /** The jobs that the site has not seen end. */
  message('hello', { open: z.array(job).max(2 * LIMITS.openJobs) }),
  message('accept', { job, ...signedKeySchema.shape }),
  message('deciding', { job }),
  message('refuse', { job, rule, reason: z.string().max(2000) }),
  message('dealt', { job, sealedSeeds: z.array(sealedSeedSchema).max(LIMITS.sites) }),
  /** The masked bytes follow the header. */
  message('upload', { job, round, request: hex(32) }),
]);
export type FromSite = z.infer<typeof fromSiteSchema>;

/** What the stages of a trial start with. */
export const TRIAL_STAGE = 'trial: ';
export const VALIDATION_STAGE = 'validation: ';

export const jobStatusSchema = z.strictObject({
  id: job,
  analyst: z.string(),
  method: z.string(),
  created: z.string(),
  sites: z.array(z.string()),
  state: z.enum(['waiting', 'queued', 'running', 'done', 'failed', 'cancelled']),
  stage: z.string(),
  round: z.int(),
  bytes: z.int(),
  waitingFor: z.array(z.strictObject({ site: z.string(), reason: z.enum(['offline', 'approval']) })),
  failure: failureSchema.optional(),
});
export type JobStatus = z.infer<typeof jobStatusSchema>;

export const studyStatusSchema = z.strictObject({
  sites: z.array(z.strictObject({ name: z.string(), online: z.boolean() })),
  /** The newest first. */
  jobs: z.array(jobStatusSchema),
});
export type StudyStatus = z.infer<typeof studyStatusSchema>;

/** Pairs a reply with its request. Every request may be repeated safely. */
const ref = z.int();

export const fromAnalystSchema = z.discriminatedUnion('type', [
  message('submit', { ref, signed: signedJobSchema }),
  message('status', { ref }),
  message('cancel', { ref, job }),
  /** Answered by `progress` messages, and a reply when the job has ended. */
  message('result', { ref, job }),
]);
export type FromAnalyst = z.infer<typeof fromAnalystSchema>;

export const toAnalystSchema = z.discriminatedUnion('type', [
  message('reply', { ref, value: z.unknown() }),
  message('progress', { ref, status: jobStatusSchema }),
  message('error', { ref, failure: failureSchema }),
]);
export type ToAnalyst = z.infer<typeof toAnalystSchema>;
