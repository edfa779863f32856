import { counted } from '../../../base/errors.js';
import { MAX_FOLDS } from '../../../data/rows/folds.js';
import { dense, toRows } from '../../../math/linalg/dense.js';
import { sum } from '../../../math/linalg/vector.js';
import type { SharedSlicing } from '../../../statistics/slicing.js';
import { exposedColumns, groupColumns } from '../../../toolkit/groups.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { OnlineOptions } from './options.js';
import { batchCensus, lotCounts, type Batch } from './statistics.js';

export interface CountedBatch {
  /** Undefined for all rows. */
  batch?: Batch;
  /** Of each slice. */
  counts: number[];
}

type Lots = Required<CountedBatch>;

/** The counts of a small lot would say much about the responses of its rows. */
const GROUPS_PER_LOT = 4;

export function hasThinSlice(counts: readonly number[], least: number): boolean {
  return counts.some((count) => count > 0 && count < least);
}

function join(first: Lots, second: Lots): Lots {
  return {
    batch: { ...first.batch, end: second.batch.end },
    counts: first.counts.map((count, h) => count + second.counts[h]),
  };
}

/** Each part that is not fit takes in the next, and the last joins those before it. */
function gather(parts: readonly Lots[], isFit: (part: Lots, place: number) => boolean): Lots[] {
  const done: Lots[] = [];
  for (const part of parts) {
    const last = done.length - 1;
    if (last < 0 || isFit(done[last], last)) done.push(part);
    else done[last] = join(done[last], part);
  }
  for (let last = done.length - 1; last > 0 && !isFit(done[last], last); last--)
    done.splice(last - 1, 2, join(done[last - 1], done[last]));
  return done;
}

/**
 * Deals the rows into lots, and joins lots until no slice of a batch, and no column's odd values in it, are fewer than
 * the smallest group. Only counts are summed. The caller has checked the same of all rows together.
 */
export async function drawBatches(
  context: FitContext,
  slicing: SharedSlicing,
  counts: number[],
  options: OnlineOptions,
): Promise<CountedBatch[]> {
  const { federation, columns, rows, seed, minGroupRows, earlier } = context;
  const count = Math.min(
    MAX_FOLDS,
    Math.floor(rows / Math.max(options.batch / 2, GROUPS_PER_LOT * minGroupRows)),
  );
  if (count < 2) return [{ counts }];
  const table = await federation.sum(lotCounts, { slicing, folds: { seed, count } });
  const lots = toRows(dense(count, counts.length, table)).map((own, start) => ({
    batch: { seed, count, start, end: start + 1 },
    counts: own,
  }));
  const fewest = (place: number): number =>
    Math.max(options.batch, place > 0 || earlier ? 0 : options.warmUp);
  let batches = gather(
    lots,
    (part, place) => sum(part.counts) >= fewest(place) && !hasThinSlice(part.counts, minGroupRows),
  );

  const asked = groupColumns(context, columns);
  const [before, checked] = [batches.length, new Set<Lots>()];
  while (batches.length > 1 && !batches.every((part) => checked.has(part))) {
    const open = batches.filter((part) => !checked.has(part));
    const totals = await Promise.all(
      open.map(({ batch }) => federation.sum(batchCensus, { ...asked, batch })),
    );
    const exposed = open.filter((_, i) => exposedColumns(totals[i], asked, minGroupRows).length > 0);
    open.forEach((part) => checked.add(part));
    batches = gather(batches, (part) => !exposed.includes(part));
  }
  if (batches.length < before)
    context.notice(
      `Joined ${before} batches into ${batches.length}, since a rare level or value would set fewer than ${counted(minGroupRows, 'row')} apart.`,
    );
  return batches.length > 1 ? batches : [{ counts }];
}
