import { balanceOf, readLedger, type Charge } from '../../../client/src/site/ledger.js';
import { counted } from '../../../core/src/errors.js';
import { asJson } from '../../../core/src/format.js';
import { alignColumns, printLines } from '../text.js';
import { existingStore } from './operator.js';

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
  const statement = await readLedger(existingStore(state));
  const { requirePrivacy, charges } = statement;
  const { budget, spent, left } = balanceOf(statement);
  if (json) return void process.stdout.write(asJson({ budget, spent, left, requirePrivacy, charges }));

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
