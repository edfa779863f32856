import { responseSpecs, type Schema } from '../data/schema.js';
import type { ExactPlan, FitPlan } from './options.js';
import type { Prepared } from './prepare.js';
import { checksumOf, STATE, type SavedState, type Sealed } from './saved-state.js';

/** Whether the fit takes its rows out of the earlier model. A method that can do so has the option `update`. */
export function removes({ earlier, methodOptions }: FitPlan): boolean {
  return earlier !== undefined && (methodOptions as { update?: string }).update === 'remove';
}

/** What a fit of so many rows adds to the model's count. */
export function signedRows(plan: FitPlan, rows: number): number {
  return removes(plan) ? -rows : rows;
}

export function saveState(
  plan: ExactPlan,
  schema: Schema,
  { features, predictors, redundantLevels, responses, rows, mark = 0 }: Prepared & { mark?: number },
  model: Sealed,
  sums: unknown,
): SavedState | undefined {
  const { method, settings, earlier, origin } = plan;
  if (!method.resumable || sums === undefined || settings.holdOut !== undefined) return undefined;
  const others = earlier?.state.jobs.filter(([site]) => !origin?.sites.includes(site)) ?? [];
  const state: Omit<SavedState, 'checksum'> = {
    format: STATE.format,
    features: features.map(({ name, column, level, mean, scale }) => ({ name, column, level, mean, scale })),
    predictors,
    redundantLevels,
    labels: responseSpecs(schema).map(({ name, levels }) => ({ name, levels })),
    responses,
    parts: [...(earlier?.state.parts ?? []), { rows: signedRows(plan, rows), mark }],
    jobs: origin ? [...others, ...origin.sites.map((site): [string, string] => [site, origin.job])] : [],
    version: method.resumable.version,
    sums,
  };
  return { ...state, checksum: checksumOf(model, state) };
}
