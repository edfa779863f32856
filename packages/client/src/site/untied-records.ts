import { rhoFor } from '../../../core/src/entries/site.js';
import type { AuditEntry } from './audit.js';
import type { Charge } from './ledger.js';

/** Far above what two engines' logarithms can differ by. */
const ROUNDING = 1e-9;

/** An earlier release's audit log has no hashes of the other logs, but its jobs show the least that those must hold. */
export function untiedFaults(
  entries: readonly AuditEntry[],
  charges: readonly Charge[],
  historyLines: number,
): { ledger?: string; history?: string } {
  const faults: ReturnType<typeof untiedFaults> = {};
  // For each job, the fewest lines that the history has once the job is answered.
  const needs = new Map<string, number>();
  const exact = new Set<string>();
  let settled = 0;
  for (const { event, job, detail = '', round, statistics } of entries) {
    // What the guard called a change was not in the history, unless a job that was still open put it there.
    if (event === 'accepted') needs.set(job, /changed|trials/.test(detail) ? settled + 1 : 1);
    if (event === 'ended' && exact.has(job)) settled = Math.max(settled, needs.get(job) ?? 1);
    if (round !== 1) continue;
    const charge = charges.find((entry) => entry.job === job);
    if (statistics?.includes('census') && !(charge && charge.rho >= rhoFor(charge) * (1 - ROUNDING)))
      faults.ledger = `ledger.jsonl lacks the cost of job ${job}, which the audit log shows as answered.`;
    else if (charge?.noise !== 'sites') exact.add(job);
  }
  if ([...exact].some((job) => historyLines < (needs.get(job) ?? 1)))
    faults.history = 'history.jsonl lacks jobs that the audit log shows as answered.';
  return faults;
}
