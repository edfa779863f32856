import { counted, InputError } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { split, sum } from '../../../math/linalg/vector.js';
import type { Federation } from '../../../protocol/federation.js';
import { sharedSliceCounts } from '../../../statistics/slices.js';
import type { SharedSlicing } from '../../../statistics/slicing.js';
import { netCounts, type Batch, type PlssvmState } from './state.js';
import { batchTally, TALLY_LOTS } from './statistics.js';

/** Runs of batches are compared among this many of the latest; single batches always. */
const RECENT = 40;
/** The advice on a batch's size tries whole tens of rows, each about 5% more than the last. */
const TENS_PER_ROW = 0.105;

export async function countBatch(
  federation: Federation,
  slicing: SharedSlicing,
  columns: number,
  removing: boolean,
): Promise<Batch> {
  const [slices, tally] = await Promise.all([
    federation.sum(sharedSliceCounts, { slicing }),
    federation.sum(batchTally, { columns: range(columns) }),
  ]);
  const [[checksum], lots, others] = split(tally, [1, TALLY_LOTS, 2 * columns]);
  return { sign: removing ? -1 : 1, slices: [...slices], checksum, lots: [...lots], others: [...others] };
}

function anyThin(counts: readonly number[], least: number): boolean {
  return counts.some((count) => count !== 0 && Math.abs(count) < least);
}

/** Rows like the model's that fill every slice about 19 times in 20, by a Poisson bound on each. */
function rowsNeeded(counts: readonly number[], least: number): number {
  const shares = counts.filter((count) => count > 0).map((count) => count / sum(counts));
  const risk = (mean: number): number => {
    let [logTerm, total] = [-mean, 0];
    for (let k = 0; k < least; logTerm += Math.log(mean / ++k)) total += Math.exp(logTerm);
    return total;
  };
  let rows = 10;
  while (sum(shares.map((share) => risk(rows * share))) > 0.05) rows = 10 * Math.ceil(rows * TENS_PER_ROW);
  return rows;
}

export function notInModel(sign: string): InputError {
  return new InputError(
    'bad-data',
    `Some of the rows to remove are not in the model: without them, ${sign}. Give only rows that it has used, as they were then.`,
  );
}

/** The rows that stay are a difference of sums, so they are held to the smallest group too. */
function checkRemainder(batches: readonly Batch[], columns: number, least: number): void {
  const [slices, lots, others] = (['slices', 'lots', 'others'] as const).map((field) =>
    netCounts(batches, field),
  );
  if (slices.some((count) => count < 0)) throw notInModel('a slice would have fewer than no rows');
  if ([...lots, ...others].some((count) => count < 0)) throw notInModel('a count would be negative');
  const refuse = (left: string): InputError =>
    new InputError(
      'too-few-rows',
      `The removal would leave ${left}. Remove fewer rows, or add others first.`,
    );
  if (sum(slices) <= columns)
    throw refuse(`${counted(sum(slices), 'row')}, and ${counted(columns, 'column')} need more`);
  if (anyThin(slices, least))
    throw refuse(`a slice with fewer than ${counted(least, 'row')}, which the sums would expose`);
  if (slices.filter((count) => count > 0).length < 2) throw refuse('rows in only one slice');
  if (anyThin(others, least))
    throw refuse(`a level or value with fewer than ${counted(least, 'row')}, which the sums would expose`);
}

/** Whether the sums over some batches, less those over others, may rest on too few rows. */
function differLittle(ours: readonly Batch[], theirs: readonly Batch[], least: number): boolean {
  const signed = [
    ...ours.map((batch): Batch => ({ ...batch, sign: 1 })),
    ...theirs.map((batch): Batch => ({ ...batch, sign: -1 })),
  ];
  const [slices, lots] = [netCounts(signed, 'slices'), netCounts(signed, 'lots')];
  // Each row that only one side has moves one lot and one slice by one, so at least this many rows differ.
  const apart = Math.max(sum(slices.map(Math.abs)), sum(lots.map(Math.abs)));
  if (apart === 0) return sum(signed.map(({ sign, checksum }) => sign * checksum)) !== 0;
  if (apart < least) return true;
  // Counts cannot tell a part of a batch from a far smaller batch, so only a removal and an addition are taken as nested.
  if (signed.length > 2 || ours[0].sign === theirs[0].sign) return false;
  const gaps = [...slices, ...lots, ...netCounts(signed, 'others')];
  const nested = gaps.every((gap) => gap >= 0) || gaps.every((gap) => gap <= 0);
  return nested && anyThin([...slices, ...netCounts(signed, 'others')], least);
}

function nearEarlier(batch: Batch, earlier: readonly Batch[], least: number): boolean {
  const counts = ({ slices, checksum, lots }: Batch): string => String([slices, checksum, lots]);
  // The same rows again give no sum that is new.
  if (earlier.some((other) => counts(other) === counts(batch))) return false;
  if (earlier.some((other) => differLittle([batch], [other], least))) return true;
  const recent = earlier.slice(-RECENT);
  const alike = [...recent.filter(({ sign }) => sign === batch.sign), batch];
  const opposite = recent.filter(({ sign }) => sign !== batch.sign);
  const sized = (run: Batch[]): { run: Batch[]; rows: number } => ({
    run,
    rows: sum(run.map(({ slices }) => sum(slices))),
  });
  const tails = (all: Batch[]): Batch[][] => all.map((_, start) => all.slice(start));
  const runs = opposite.flatMap((_, end) => tails(opposite.slice(0, end + 1))).map(sized);
  return tails(alike)
    .map(sized)
    .some((ours) =>
      runs.some(({ run, rows }) => Math.abs(rows - ours.rows) < least && differLittle(ours.run, run, least)),
    );
}

/** Decides on counts alone whether a batch may be summed. */
export async function admit(
  federation: Federation,
  sums: unknown,
  removing: boolean,
  least: number,
): Promise<void> {
  const { slicing, batches, sums: bySlice } = sums as PlssvmState;
  const columns = bySlice[0].length;
  const batch = await countBatch(federation, slicing, columns, removing);
  const rows = removing ? 'to remove' : 'to add';
  if (anyThin(batch.slices, least)) {
    const needed = rowsNeeded(netCounts(batches, 'slices'), least);
    const advice =
      needed > sum(batch.slices)
        ? `A batch needs about ${needed} rows, spread as the model's are.`
        : "This batch is spread otherwise than the model's rows, so it needs more.";
    throw new InputError(
      'too-few-rows',
      `One of the model's ${batch.slices.length} slices has fewer than ${counted(least, 'row')} ${rows}, which a sum would expose. ` +
        `${advice} For smaller batches, fit again with fewer slices.`,
    );
  }
  if (removing) checkRemainder([...batches, batch], columns, least);
  if (!nearEarlier(batch, batches, least)) return;
  throw new InputError(
    'too-few-rows',
    `The rows ${rows} seem to differ from rows that were added or removed before by fewer than ${counted(least, 'row')}, in all or in a slice or level, ` +
      'which the difference of the sums would expose. Give just the same rows, or a batch that differs more.',
  );
}
