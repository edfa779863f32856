/** What the entries for Node and for browsers share. */
export type { JobStatus, StudyStatus } from '../../core/src/entries/network.js';
export { Analyst, type AnalystOptions, type JobOptions, type WaitOptions } from './analyst.js';
export type { ReadOptions } from './read/options.js';
export { parseCsv } from './read/read-table.js';
export type { ApprovalRequest } from './site/approvals.js';
export type { Policy } from './site/policy.js';
export type { SiteOptions } from './site/site.js';
