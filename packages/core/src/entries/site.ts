/** A site's side of a job: the secure sum, the privacy accounts and what its guards see. */
export { epsilonFor, largestEpsilon, rhoFor } from '../privacy/accountant.js';
export { DEFAULT_DELTA, guaranteeSchema, privacySchema, type PrivacySettings } from '../privacy/settings.js';
export type { PooledCounts, Round, SumJournal, Transport } from '../protocol/federation.js';
export { freshKeyPair, JobKeys, keyPairFrom } from '../protocol/job-keys.js';
export { uploadBytes, type Query } from '../protocol/request.js';
export { Discloser, type CountedSlicing, type Disclosure, type Release } from '../site/disclosure.js';
export { SiteJob } from '../site/site-job.js';
export { workOf } from '../site/work.js';
