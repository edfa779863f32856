export * from '../index.js';
export type { ApprovalRequest } from '../site/approvals.js';
export type { Policy } from '../site/policy.js';
export { readTable } from './read.js';
export { Site, type SiteOptions } from './site.js';
