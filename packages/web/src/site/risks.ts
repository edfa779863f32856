import { withRecords } from '../../../client/src/browser/database-store.js';
import { EVICTION } from '../../../client/src/browser/site.js';
import type { FullPolicy } from '../../../client/src/site/policy.js';
import { readRecords } from '../../../client/src/site/records.js';
import { InputError } from '../../../core/src/entries/base.js';
import { rhoFor } from '../../../core/src/entries/site.js';

function insist(risk: string, remedy: string): void {
  if (!confirm(`${risk} Join all the same?`)) throw new InputError('bad-option', `${risk} ${remedy}`);
}

/** Asks the operator before a site joins in a way that could undo its budget. */
export async function confirmRisks(
  folder: string,
  { budget }: FullPolicy,
  persistent: Promise<boolean>,
): Promise<void> {
  // Each copy of the page has its own rules, while all on one origin share a key's records.
  const earlier = (await withRecords(folder, readRecords)).statement.budget;
  if (earlier && !(budget && rhoFor(budget) <= rhoFor(earlier)))
    insist(
      `This site had a budget of ε = ${earlier.epsilon}, and these rules allow more.`,
      'Set its budget again.',
    );
  if (budget && !(await persistent)) insist(EVICTION, 'To be sure of a budget, run "fedslice join".');
}
