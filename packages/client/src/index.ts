export type { JobStatus, StudyStatus } from '../../core/src/network/messages.js';
export { Analyst, type AnalystOptions, type JobOptions, type WaitOptions } from './analyst.js';
export type { ReadOptions } from './read/options.js';
export { parseCsv, readTable } from './read/read-table.js';
