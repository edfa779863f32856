import { listNames } from '../../core/src/entries/base.js';
import { TRIAL_STAGE, VALIDATION_STAGE, type JobStatus } from '../../core/src/entries/network.js';

export function validates({ stage }: JobStatus): boolean {
  return stage.startsWith(VALIDATION_STAGE);
}

export function jobTitle({ method, stage }: JobStatus): string {
  if (stage.startsWith(VALIDATION_STAGE)) return `${method} (validation)`;
  return stage.startsWith(TRIAL_STAGE) ? `${method} (trial)` : method;
}

export function waitingText({ waitingFor }: JobStatus): string {
  return listNames(
    waitingFor.map(
      ({ site, reason }) => `${site} (${reason === 'approval' ? "its operator's approval" : reason})`,
    ),
    12,
  );
}

/** What a job's state does not say. */
export function jobDetail(status: JobStatus): string {
  const { state, round, stage, failure } = status;
  const waiting = waitingText(status);
  if (failure) return failure.message;
  if (waiting) return `waiting for ${waiting}`;
  return state === 'running'
    ? `round ${round}: ${stage.replace(TRIAL_STAGE, '').replace(VALIDATION_STAGE, '')}`
    : '';
}
