/** Fitting again without each part of the rows, all within one job. Fits that run together share their rounds. */
import { counted, InputError } from '../../base/errors.js';
import { range } from '../../base/lists.js';
import type { Folds } from '../../data/rows/folds.js';
import type { Part, Split } from '../../data/rows/parts.js';
import type { Schema } from '../../data/schema.js';
import type { Model } from '../../model/model.js';
import type { JobFederation } from '../../protocol/federation.js';
import { columnCounts } from '../../statistics/columns.js';
import type { FitPlan } from '../options.js';
import { fitModel } from '../run.js';

export function partsOf(split: Split, sites: number, run = 0): Part[] {
  return split === 'site'
    ? range(sites).map((site) => ({ site, run }))
    : range(split.count).map((index) => ({ ...split, index, run }));
}

/**
 * A fold's sums follow from the others' by difference, so each must be a whole group. The sites must have a frame, from
 * which they deal the folds.
 */
export async function checkFolds(
  federation: JobFederation,
  folds: Folds,
  minGroupRows: number,
): Promise<void> {
  const views = [federation, ...partsOf(folds, federation.sites).map((part) => federation.without(part))];
  const [[all], ...left] = await Promise.all(
    views.map((view) => view.sum(columnCounts, { of: 'features', columns: [] })),
  );
  if (left.every(([rows]) => all - rows >= minGroupRows)) return;
  throw new InputError(
    'too-few-rows',
    `Of ${folds.count} folds of ${counted(all, 'row')}, one would have fewer than ${minGroupRows}, the smallest group. Use fewer folds.`,
  );
}

/**
 * The whole of a fit, without each part in turn.
 *
 * `run` must differ between the plans that are refitted on one split. `sites` names them in an error.
 */
export function refit(
  federation: JobFederation,
  schema: Schema,
  plan: FitPlan,
  split: Split,
  { run = 0, sites }: { run?: number; sites?: readonly string[] } = {},
): Promise<Model[]> {
  return Promise.all(
    partsOf(split, federation.sites, run).map(async (part, i) => {
      try {
        return await fitModel(federation.without(part), schema, plan, {
          notices: [],
          stage: () => undefined,
        });
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        const which = split === 'site' ? (sites?.[i] ?? `site ${i + 1}`) : `fold ${i + 1}`;
        throw new InputError(error.code, `Without ${which}, ${plan.method.name} failed. ${error.message}`);
      }
    }),
  );
}
