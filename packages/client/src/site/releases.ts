import type { Disclosure, Release } from '../../../core/src/entries/site.js';
import { HISTORY, type KeptSlicing, type RoundRelease } from './history-entry.js';
import type { FullPolicy } from './policy.js';
import { cutsAreClose, sliceDiffersLittle } from './thin-slices.js';

/** Which earlier jobs a job's disclosure is set beside. */
export interface Scope {
  /** Names the rows whose sums add up: empty but for the new rows of a resumed model. */
  batch: string;
  /** Names the rows and the response that are sliced. */
  sliced: string;
  chosenSlices: boolean;
  dropping: string;
  columns: string[];
}

export type RoundChange = 'sumsPerValue' | 'changedSlices' | 'silenced';

/** Naming more in each round's record would swell the history. */
const MAX_NAMED_COLUMNS = 32;

/** The numbers of one kind for each value of one column or, under the key undefined, of all. */
type Accounts = Map<string | undefined, { total: number; parts: Map<string, number> }>;

/** The exact sums that a site has released, over all its jobs. */
export class Releases {
  readonly #accounts = new Map<string, Accounts>();
  readonly #slicings = new Map<string, KeptSlicing>();
  readonly #silenced = new Set<string>();

  /** What a round would add. Undefined if it only repeats. */
  news({ releases, slicings, silenced }: Disclosure, scope: Scope): RoundRelease | undefined {
    const columns = scope.columns.length <= MAX_NAMED_COLUMNS ? scope.columns : undefined;
    const largest = new Map<string, Release>();
    for (const release of releases) {
      const kind = scope.batch + release.kind;
      const key = `${release.id}${kind}`;
      const least = Math.min(
        ...(columns ?? [undefined]).map((column) => this.#counted(kind, column, release.id)),
      );
      if (release.perValue > (largest.get(key)?.perValue ?? least)) largest.set(key, { ...release, kind });
    }
    const kept = new Map(
      slicings
        .map(({ part = '', ...slicing }): KeptSlicing => ({
          scope: scope.sliced + part,
          chosen: scope.chosenSlices,
          dropping: scope.dropping,
          ...slicing,
        }))
        .map((slicing) => [slicingKey(slicing), slicing]),
    );
    const newSlicings = [...kept].flatMap(([key, slicing]) => (this.#slicings.has(key) ? [] : [slicing]));
    const newSilences = silenced.filter((id) => !this.#silenced.has(id));
    if (largest.size + newSlicings.length + newSilences.length === 0) return undefined;
    return {
      format: HISTORY.format,
      columns,
      releases: [...largest.values()].map(({ kind, id, perValue }) => [kind, id, perValue]),
      slicings: newSlicings.length > 0 ? newSlicings : undefined,
      silenced: newSilences.length > 0 ? newSilences : undefined,
    };
  }

  /** All that makes these news need the operator's approval. */
  changes(
    { columns, releases, slicings = [], silenced }: RoundRelease,
    policy: Pick<FullPolicy, 'sumsPerValue' | 'minGroupRows'>,
  ): RoundChange[] {
    const isOver = (kind: string): boolean => {
      const accounts = this.#accounts.get(kind);
      const totalOf = (column?: string): number => accounts?.get(column)?.total ?? 0;
      const after = (column?: string): number =>
        releases
          .filter(([other]) => other === kind)
          .reduce(
            (total, [, id, perValue]) => total + Math.max(0, perValue - this.#counted(kind, column, id)),
            totalOf(column),
          );
      const named = [...(accounts?.keys() ?? [])].filter((column) => column !== undefined);
      const most = columns
        ? totalOf() + Math.max(...columns.map(after))
        : after() + Math.max(0, ...named.map(totalOf));
      return !(most <= policy.sumsPerValue);
    };
    const isolates = (next: KeptSlicing): boolean =>
      [...this.#slicings.values()].some(
        (earlier) =>
          earlier.scope === next.scope &&
          earlier.knots === next.knots &&
          // Rows that differ for any other reason are a change of the data, which an operator has judged.
          ((earlier.dropping !== next.dropping && sliceDiffersLittle(earlier, next, policy.minGroupRows)) ||
            // The methods' own cuts can be close to each other's, but nobody can aim them at a row.
            ((earlier.chosen || next.chosen) && cutsAreClose(earlier, next, policy.minGroupRows))),
      );
    const found: [RoundChange, boolean][] = [
      ['changedSlices', slicings.some(isolates)],
      ['silenced', silenced !== undefined],
      ['sumsPerValue', [...new Set(releases.map(([kind]) => kind))].some(isOver)],
    ];
    return found.flatMap(([change, holds]) => (holds ? [change] : []));
  }

  add({ columns, releases, slicings = [], silenced = [] }: RoundRelease): void {
    for (const [kind, id, perValue] of releases) {
      const accounts: Accounts = this.#accounts.get(kind) ?? new Map<never, never>();
      for (const column of columns ?? [undefined]) {
        const { total = 0, parts = new Map<string, number>() } = accounts.get(column) ?? {};
        const before = parts.get(id) ?? 0;
        accounts.set(column, {
          total: total + Math.max(0, perValue - before),
          parts: parts.set(id, Math.max(before, perValue)),
        });
      }
      this.#accounts.set(kind, accounts);
    }
    for (const slicing of slicings) this.#slicings.set(slicingKey(slicing), slicing);
    for (const id of silenced) this.#silenced.add(id);
  }

  #counted(kind: string, column: string | undefined, id: string): number {
    return this.#accounts.get(kind)?.get(column)?.parts.get(id) ?? 0;
  }
}

function slicingKey({ scope, dropping, knots, cuts, slices, counts }: KeptSlicing): string {
  return JSON.stringify([scope, dropping, knots, cuts, slices, counts]);
}
