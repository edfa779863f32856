import { counted } from '../base/errors.js';
import { range } from '../base/lists.js';
import { Random } from '../base/random.js';
import type { Fold } from '../data/rows/folds.js';
import { dealOverlap } from '../statistics/screening.js';
import { drawFolds } from './folds.js';
import { exposedColumns, groupColumns } from './groups.js';
import type { FitContext } from './method.js';
import type { PooledSlicing } from './slicing.js';

export interface Half {
  fold: Fold;
  rows: number;
  counts: number[];
}

export type Split = Half[];

/**
 * A half of one split less a half of another is a sum over the rows on which the two differ or, for the other half,
 * agree. Neither set may be a small group in any slice or level.
 */
async function farApart(
  context: FitContext,
  { shared: slicing, counts }: PooledSlicing,
  columns: number[],
  pair: [Split, Split],
): Promise<boolean> {
  const { federation, minGroupRows } = context;
  const asked = groupColumns(context, columns);
  const [first, second] = pair.map(([{ fold }]) => ({ seed: fold.seed, count: fold.count }));
  const totals = await Promise.all(
    [true, false].map((agree) =>
      federation.sum(dealOverlap, { ...asked, slicing, deals: [first, second], agree }),
    ),
  );
  return totals.every(
    (total) =>
      total.subarray(0, counts.length).every((count) => count >= minGroupRows) &&
      exposedColumns(total.subarray(counts.length), asked, minGroupRows).length === 0,
  );
}

/** Up to `most` splits into halves, over which these columns may be summed by slice. It sums only counts. */
export async function drawSplits(
  context: FitContext,
  slicing: PooledSlicing,
  columns: number[],
  most: number,
): Promise<Split[]> {
  const start = Random.seeded(context.seed, 'splits').below(2 ** 30);
  const drawn = await Promise.all(
    range(most).map((t) =>
      drawFolds(context, { most: 2, columns, slicing: slicing.shared, seed: start + t }),
    ),
  );
  const splits = drawn.filter((split) => split !== undefined) as Split[];
  const apart = await Promise.all(
    splits.map((split, t) =>
      Promise.all(splits.slice(0, t).map((earlier) => farApart(context, slicing, columns, [earlier, split]))),
    ),
  );
  const used: number[] = [];
  for (const t of splits.keys()) if (used.every((earlier) => apart[t][earlier])) used.push(t);
  if (used.length > 0 && used.length < most) {
    context.notice(
      `Used ${used.length} of ${most} splits, since the others would set fewer than ` +
        `${counted(context.minGroupRows, 'row')} apart.`,
    );
  }
  return used.map((t) => splits[t]);
}
