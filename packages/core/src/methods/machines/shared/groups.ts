import type { Random } from '../../../base/random.js';
import type { Dense } from '../../../math/linalg/dense.js';
import { drawFolds, type CountedFold } from '../../../toolkit/folds.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { PooledSlicing } from '../../../toolkit/slicing.js';

const MAX_GROUPS = 20;
const MIN_GROUPS = 10;
/** Groups are dealt at random, so their mean size must be well above the minimum for all to reach it. */
const HEADROOM = 3;

/**
 * Deals the rows into 10 to 20 groups to bootstrap, none below the smallest group, nor any slice of one. Replicates that
 * weighted single rows in known ways could be solved for the rows; these give no more than the groups' sums.
 * Undefined if the rows are too few.
 */
export async function drawGroups(
  context: FitContext,
  columns: number[],
  slicing?: PooledSlicing,
): Promise<CountedFold[] | undefined> {
  const fewest = Math.min(context.rows, ...(slicing?.counts ?? []));
  const most = Math.min(MAX_GROUPS, Math.floor(fewest / (HEADROOM * context.minGroupRows)));
  if (most < MIN_GROUPS) return undefined;
  const quiet = { ...context, notice: (): void => undefined };
  for (const count of new Set([most, MIN_GROUPS])) {
    const groups = await drawFolds(quiet, { most: count, columns, slicing: slicing?.shared });
    if (groups?.length === count) return groups;
  }
  return undefined;
}

/** Draws one replicate's slopes. */
export type Draw = (random: Random) => Dense;

/** Sums each group once. A replicate is given how often each is drawn, in as many draws as there are groups. */
export async function bootstrapGroups<Part>(
  context: FitContext,
  { columns, slicing }: { columns: number[]; slicing?: PooledSlicing },
  sumGroup: (group: CountedFold) => Promise<Part>,
  replicate: (parts: Part[], weights: number[]) => Dense,
): Promise<Draw | undefined> {
  const groups = await drawGroups(context, columns, slicing);
  if (!groups) {
    context.notice(
      'The rows are too few for ten groups that respect the smallest group, so the ladle used normal draws.',
    );
    return undefined;
  }
  const parts = await Promise.all(groups.map(sumGroup));
  return (random) => {
    const weights = parts.map(() => 0);
    for (let draw = 0; draw < parts.length; draw++) weights[random.below(parts.length)]++;
    return replicate(parts, weights);
  };
}
