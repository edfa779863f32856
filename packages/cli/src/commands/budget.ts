import { balanceOf, type Charge } from '../../../client/src/site/ledger.js';
import { readRecords } from '../../../client/src/site/records.js';
import { asJson, counted, InputError } from '../../../core/src/entries/base.js';
import { alignColumns, printLines, printNotice } from '../text.js';
import { existingStore, warningsAbout } from './operator.js';

export interface BudgetFlags {
  state: string;
  json?: boolean;
}

const HEADER = ['time', 'job', 'analyst', 'method', 'noise', 'epsilon', 'delta', 'rho'];

function chargeRow({ time, job, analyst, method, noise, epsilon, delta, rho }: Charge): string[] {
  return [
    time.replace(/\.\d+Z$/, 'Z'),
    job,
    analyst,
    method,
    noise,
    String(epsilon),
    String(delta),
    rho.toPrecision(3),
  ];
}

export async function runBudget({ state, json }: BudgetFlags): Promise<void> {
  const records = await readRecords(existingStore(state));
  const { statement, faults, entries } = records;
  // An audit log that has lost its end may have lost the ledger's hashes with it.
  const fault = faults.ledger ?? faults.audit;
  if (fault)
    throw new InputError(
      'bad-file',
      `What this site has spent cannot be shown. ${fault} Restore its latest records; "fedslice join" says how to go on without them.`,
    );
  const warnings = warningsAbout(records, 'ledger');
  if (entries.length === 0)
    warnings.push(`${state} has no audit log. Whatever this site's key has spent elsewhere is not counted.`);
  warnings.forEach(printNotice);
  const { requirePrivacy, charges } = statement;
  const { budget, spent, left } = balanceOf(statement);
  if (json) {
    const doubts = warnings.length > 0 ? { warnings } : {};
    return void process.stdout.write(asJson({ budget, spent, left, requirePrivacy, charges, ...doubts }));
  }

  const line = (label: string, amount: typeof spent, note: string): string[] => [
    label,
    `rho ${amount.rho.toPrecision(3)}`,
    `epsilon ${Number(amount.epsilon.toPrecision(3))} at delta ${amount.delta}`,
    note,
  ];
  const totals = [
    ...(budget ? [line('Budget', budget, '')] : []),
    line('Spent', spent, `by ${counted(charges.length, 'job')} together`),
    ...(left ? [line('Left', left, 'if one job takes it all')] : []),
  ];
  printLines([
    ...(charges.length > 0 ? [...alignColumns([HEADER, ...charges.map(chargeRow)], 5), ''] : []),
    ...alignColumns(totals, 4),
    budget ? 'Costs add in rho, and not in epsilon.' : "The site's policy sets no budget.",
    ...(requirePrivacy ? [] : ['The policy also allows exact jobs, which no budget covers.']),
  ]);
}
