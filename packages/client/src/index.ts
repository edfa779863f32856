export type { JobStatus, StudyStatus } from '../../core/src/network/messages.js';
export { Analyst, type AnalystOptions, type JobOptions, type WaitOptions } from './analyst.js';
export { parseCsv } from './csv.js';
