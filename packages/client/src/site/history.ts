import { RecordLog, type Store } from '../../../core/src/entries/network.js';
import type { Engine } from './engine.js';
import { exposureHash, sameData } from './exposure.js';
import { HISTORY, type Exposure, type HistoryEntry, type RoundRelease } from './history-entry.js';
import type { FullPolicy } from './policy.js';
import { Releases } from './releases.js';

export const CHANGES = {
  lostHistory:
    'It has lost records of what it answered, so it cannot tell what this job would expose beside them.',
  changedCohort: 'It has answered a job with another set of sites, and the difference would expose a site.',
  changedData: 'Its data have changed since it last answered, and the difference could expose rows.',
  changedRows: 'With earlier jobs, the rows that this one leaves out would set a few rows apart.',
  replacedRows:
    'Its data do not begin with the rows that the resumed model has used, so all would count as new. Any that the model has used would count twice.',
  unknownModel:
    'It has no record of its part in the resumed model, so all its rows would count as new. Any that the model has used would count twice.',
  removal:
    'The job removes from a model ALL rows of the data that the site has joined with. Approve it only if these are just the rows to remove, and the model has used each of them.',
  trials:
    'Beside the full fit, a trial shows exact sums over the held-out rows, of which a slice or a level may have just one.',
  folds:
    'Validating by fold shows, by difference, exact sums over each fold, of which a slice or a level may have just one row.',
  leaveSiteOut:
    "Leaving each site out in turn shows, by difference, this site's own sums to the coordinator, and its means to the other sites.",
  savedModels:
    'The job sums the errors of a model that the analyst supplies. A model that was made for it could single out a row.',
  changedSlices: "With an earlier job's slices, this one's would set a few rows apart.",
  silenced:
    "The job's smallest group leaves this site out of some sums, which could expose its part or the others'.",
  sumsPerValue:
    'With earlier jobs, this one would release so many sums for each value that they could determine rows.',
};
export type Change = keyof typeof CHANGES;

/**
 * Sums over several sets of rows can be added and subtracted down to each group of rows that the same jobs
 * used. Says whether the next job would cut such a group into one that is too small.
 */
function isolatesRows(
  earlier: readonly Exposure[],
  next: Exposure,
  { minGroupRows, growthRows = Infinity }: FullPolicy,
): boolean {
  const [usedNow, ...usedBefore] = [next, ...earlier].map(({ data, omitted, skipped = 0 }) => {
    const left = new Set(omitted);
    return (row: number): number => Number(row >= skipped && row < data.rows && !left.has(row));
  });
  const groups = new Map<string, [without: number, within: number]>();
  for (let row = 0; row < next.data.rows; row++) {
    const jobs = usedBefore.map((used) => used(row)).join('');
    const parts = groups.get(jobs) ?? [0, 0];
    parts[usedNow(row)]++;
    groups.set(jobs, parts);
  }
  return [...groups].some(([jobs, [without, within]]) =>
    jobs.includes('1')
      ? without > 0 && within > 0 && Math.min(without, within) < minGroupRows
      : within > 0 && within < Math.min(minGroupRows, growthRows),
  );
}

/** Whether the data are an earlier job's, or those followed by a whole batch of usable rows. */
async function dataAreKnown(
  earlier: readonly Exposure[],
  next: Exposure,
  { growthRows = Infinity }: FullPolicy,
  engine: Engine,
): Promise<boolean> {
  const continues = async ({ data }: Exposure): Promise<boolean> => {
    const start = data.rows < next.data.rows ? await engine.prefix(data.rows) : next.data;
    return start !== undefined && sameData(data, start);
  };
  const agreeing: Exposure[] = [];
  for (const exposure of earlier) if (await continues(exposure)) agreeing.push(exposure);
  // A job from before a column was allowed cannot vouch for that column.
  const columnsOf = (exposures: readonly Exposure[]): Set<string> =>
    new Set(exposures.flatMap(({ data }) => data.columns.map(([name]) => name)));
  const [summed, vouched] = [columnsOf(earlier), columnsOf(agreeing)];
  if (next.data.columns.some(([name]) => summed.has(name) && !vouched.has(name))) return false;
  if (agreeing.some(({ data }) => data.rows === next.data.rows)) return true;
  const largest = Math.max(...earlier.map(({ data }) => data.rows));
  const added = next.data.rows - largest - next.omitted.filter((row) => row >= largest).length;
  return added >= growthRows && agreeing.some(({ data }) => data.rows === largest);
}

/** The exposures for which this site has let the coordinator see exact sums, and what those sums were. */
export class History {
  readonly releases = new Releases();
  readonly #log: RecordLog<HistoryEntry>;
  readonly #answered: Exposure[] = [];
  readonly #lost: boolean;
  #written: Promise<void> = Promise.resolve();

  private constructor(log: RecordLog<HistoryEntry>, entries: readonly HistoryEntry[]) {
    this.#log = log;
    for (const entry of entries) {
      if ('releases' in entry) this.releases.add(entry);
      else if ('cohort' in entry) this.#answered.push(entry);
    }
    this.#lost = entries.some((entry) => 'lost' in entry);
  }

  static async open(store: Store): Promise<History> {
    const log = new RecordLog<HistoryEntry>(store, 'history.jsonl');
    return new History(log, await log.recover(HISTORY));
  }

  /** Counts the news at once. Resolves when they are on disk, and so are any that this round repeats. */
  release(news: RoundRelease | undefined): Promise<void> {
    if (!news) return this.#written;
    this.releases.add(news);
    return (this.#written = this.#log.append(news));
  }

  /** All that makes this exposure need the operator's approval. */
  async changes(next: Exposure, policy: FullPolicy, engine: Engine): Promise<Change[]> {
    if (this.#lost && !this.holds(next)) return ['lostHistory'];
    if (this.#answered.length === 0 || this.holds(next)) return [];
    const usual = this.#answered.filter(({ removal }) => !removal);
    const cohort = usual.filter((earlier) => String(earlier.cohort) === String(next.cohort));
    const earlier = cohort.length > 0 ? cohort : usual;
    const changes: Change[] = cohort.length > 0 ? [] : ['changedCohort'];
    // A removal is on other data by design, and always goes to the operator under a rule of its own.
    if (next.removal) return changes;
    if (!(await dataAreKnown(earlier, next, policy, engine))) changes.push('changedData');
    else if (isolatesRows(earlier, next, policy)) changes.push('changedRows');
    return changes;
  }

  async record(exposure: Exposure): Promise<void> {
    if (this.holds(exposure)) return;
    await this.#log.append(exposure);
    this.#answered.push(exposure);
  }

  holds(exposure: Exposure): boolean {
    const hash = exposureHash(exposure);
    return this.#answered.some((earlier) => exposureHash(earlier) === hash);
  }
}
