/** Studies, jobs and messages. */
export { checkServerUrl, isLoopback, socketPath } from '../network/address.js';
export { Channel } from '../network/channel.js';
export {
  checkIdentity,
  generateIdentity,
  parseIdentity,
  publicKeySchema,
  sign,
  verify,
  type Identity,
} from '../network/identity.js';
export {
  jobColumns,
  jobIdSchema,
  jobKeyClaim,
  jobMethods,
  loadJob,
  readJob,
  signedJobSchema,
  signJob,
  verifyJob,
  type Job,
  type SignedJob,
} from '../network/job.js';
export { LIMITS } from '../network/limits.js';
export { logTo, type Log, type LogEntry } from '../network/log.js';
export {
  ABILITIES,
  challengeSchema,
  cohortKeysSchema,
  connectionClaim,
  denialSchema,
  fromAnalystSchema,
  fromSiteSchema,
  jobStatusSchema,
  proofSchema,
  PROTOCOL,
  setupSchema,
  studyStatusSchema,
  toAnalystSchema,
  toSiteSchema,
  TRIAL_STAGE,
  VALIDATION_STAGE,
  versionSchema,
  welcomeSchema,
  type FromAnalyst,
  type FromSite,
  type JobStatus,
  type Role,
  type Setup,
  type SignedKey,
  type StudyStatus,
  type ToAnalyst,
  type ToSite,
  type Welcome,
} from '../network/messages.js';
export { signValidation } from '../network/sign-validation.js';
export { idsIn, readStored, RecordLog, storedIds, type Store } from '../network/store.js';
export {
  checkStudy,
  columnSpecs,
  createStudy,
  parseStudy,
  studyHash,
  type Party,
  type Study,
} from '../network/study.js';
