/** A site cannot tell from its own rows whether a slice is small, so the coordinator passes on the counts that it has summed. */
import type { PooledCounts } from '../protocol/federation.js';
import { fitKey, type Query } from '../protocol/request.js';
import { columnCounts } from '../statistics/columns.js';
import { responseCounts, sharedSliceCounts } from '../statistics/slices.js';
import { slicingsIn, type SharedSlicing } from '../statistics/slicing.js';

/** Keeps the counts that a fit has summed over all its rows. */
class FitTally {
  #rows = 0;
  readonly #ranks = new Map<number, number>();

  observe({ statistic, params }: Query, total: Float64Array): void {
    const { fold, population, thresholds, slicing } = params as {
      fold?: unknown;
      population?: unknown;
      thresholds: number[];
      slicing: SharedSlicing;
    };
    if (fold !== undefined || population !== undefined) return;
    if (statistic === columnCounts) this.#rows = total[0];
    else if (statistic === responseCounts) thresholds.forEach((cut, h) => this.#ranks.set(cut, total[h]));
    else if (statistic === sharedSliceCounts && slicing.slices.every((slice, h) => slice === h)) {
      let rank = 0;
      slicing.cuts.forEach((cut, h) => this.#ranks.set(cut, (rank += total[h])));
    }
  }

  countsFor(queries: readonly Query[]): PooledCounts {
    const cuts = new Set(queries.flatMap(({ params }) => slicingsIn(params).flatMap(({ cuts }) => cuts)));
    return { rows: this.#rows, ranks: [...this.#ranks].filter(([cut]) => cuts.has(cut)) };
  }
}

/** Keeps the counts of each of a job's fits apart. */
export class CountTally {
  readonly #fits = new Map<string, FitTally>();

  observe(query: Query, total: Float64Array): void {
    this.#fit(fitKey(query)).observe(query, total);
  }

  countsFor(queries: readonly Query[]): PooledCounts {
    const countsOf = (key: string): PooledCounts =>
      this.#fit(key).countsFor(queries.filter((query) => fitKey(query) === key));
    const keys = [...new Set(queries.map(fitKey))].filter(Boolean);
    if (keys.length === 0) return countsOf('');
    return { ...countsOf(''), parts: Object.fromEntries(keys.map((key) => [key, countsOf(key)])) };
  }

  #fit(key: string): FitTally {
    const tally = this.#fits.get(key) ?? new FitTally();
    this.#fits.set(key, tally);
    return tally;
  }
}
