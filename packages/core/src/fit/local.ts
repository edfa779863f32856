import { InputError } from '../base/errors.js';
import type { FitPlan } from './options.js';

export const HOLDS_ROWS =
  'This model holds every row that it was fitted on. Guard it as you do the table, and do not share it.';

export function keepsRows(plan: FitPlan): boolean {
  return !plan.privacy && (plan.method.holdsRows?.(plan.methodOptions) ?? false);
}

/** For any fit but that of one table in this process. */
export function refuseRows(plan: FitPlan): void {
  if (!keepsRows(plan)) return;
  throw new InputError(
    'bad-option',
    `With map=exact, a ${plan.method.name} model holds the rows, so it is fitted only on one local table, ` +
      'never over several sites or as a job. Set map=random.',
  );
}
