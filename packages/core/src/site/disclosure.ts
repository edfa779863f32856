/** What a site's part of an exact sum would disclose, for its guards to judge before the upload. None of it leaves the site. */
import { hashText } from '../base/hex.js';
import type { SiteRows } from '../data/rows/site-rows.js';
import { intervalCounts } from '../data/series/aggregates.js';
import { mergedCounts } from '../math/ranks/slicing.js';
import type { PooledCounts } from '../protocol/federation.js';
import { fitKey, type Query } from '../protocol/request.js';
import { sliceCount, slicingsIn, type SharedSlicing } from '../statistics/slicing.js';

/** Numbers of one kind, which add up over jobs. Those with the same `id` are the same numbers, or a part of them. */
export interface Release {
  kind: string;
  id: string;
  /** Independent numbers for each value that they cover. */
  perValue: number;
}

/** A slicing, with the rows in each interval at all sites. */
export interface CountedSlicing extends SharedSlicing {
  /** It only places the knots of smooth functions of the response, and is compared with others that do. */
  knots?: true;
  /** Names the rows that it cuts, in a fit without a part of them. */
  part?: string;
  counts: number[];
}

export interface Disclosure {
  releases: Release[];
  slicings: CountedSlicing[];
  /** The ids of the releases to which the site adds nothing only because the job raised the smallest group. */
  silenced: string[];
}

export interface DisclosureContext {
  /** Tells the job's rows and columns from any other job's. */
  table: string;
  response: string;
  /** Tells columns that have replaced the table's from any other job's. */
  recipe: string;
  /** The site's own smallest group. */
  minGroupRows: number;
}

/** The parameters whose meaning all statistics share. */
interface CommonParams {
  columns?: number[];
  total?: number;
  slicing?: unknown;
  fold?: unknown;
  batch?: unknown;
  population?: unknown;
}

/** A few rows can be solved for from barely more sums than they have values, so their sums weigh more. */
const SMALL_GROUP = { rows: 20, weight: 4 };
/** A solver's steps count as one if its standardised coefficients round alike to this. */
const ITERATE_GRID = 0.25;

function idOf(...parts: unknown[]): string {
  return hashText(JSON.stringify(parts)).slice(0, 16);
}

/** Sums over different rows are different numbers. */
function partOf({ context: { part } }: SiteRows): string[] {
  return part ? [part.id] : [];
}

function roughly(value: unknown): unknown {
  return Array.isArray(value) ? value.map(roughly) : Math.round((value as number) / ITERATE_GRID);
}

/** Follows one job at one site. */
export class Discloser {
  readonly #context: DisclosureContext;
  readonly #frames = new WeakMap<object, string>();
  /** Of each fit, by the rows that it leaves out. */
  readonly #pooled = new Map<string | undefined, number>();

  constructor(context: DisclosureContext) {
    this.#context = context;
  }

  /** Adds what one sum discloses. Counts are left out, since the guards themselves rest on them. */
  witness(into: Disclosure, query: Query, rows: SiteRows, values: Float64Array, told?: PooledCounts): void {
    const counts = query.without ? told?.parts?.[fitKey(query)] : told;
    const { statistic, params } = query;
    const { counting = {} } = statistic;
    const common = params as CommonParams;
    this.#pooled.set(
      rows.context.part?.id,
      Math.max(this.#pooledRows(rows), rows.count, counts?.rows ?? 0, common.total ?? 0),
    );
    if (values.length === 0 || statistic.precision(params).step >= 1) return;
    if (counting.withoutFeatures) {
      for (const slicing of slicingsIn(params))
        into.slicings.push({ ...this.#count(slicing, rows, counts).counted, knots: true });
      return;
    }

    const read = (common.columns ?? (rows.isStandardized ? rows.frame.columns : rows.raw.features)).length;
    const columns = Math.max(1, rows.replaced ? rows.tableColumns.length : read);
    const parted = [common.fold, common.batch, common.population].some((part) => part !== undefined);
    const moments = counting.moments && !parted && !rows.replaced;
    const id = moments ? this.#momentsId(common.slicing, rows) : this.#queryId(query, rows);
    const numbers = counting.independent?.(params) ?? values.length;
    const perValue = numbers / (this.#pooledRows(rows) * (columns + rows.raw.responses.length));
    // Products of columns have no higher rank than the rows.
    into.releases.push({ kind: statistic.name, id, perValue: moments ? Math.min(1, perValue) : perValue });
    if (this.#isSilenced(query, rows, values)) into.silenced.push(idOf(id, rows.context.minGroupRows));

    const addGroup = (kind: string, groupId: string, size: number, itsNumbers: number): void => {
      const weight = size < SMALL_GROUP.rows ? SMALL_GROUP.weight : 1;
      into.releases.push({ kind, id: groupId, perValue: (weight * itsNumbers) / (size * columns) });
    };
    const smallest = counting.smallestGroup?.(params);
    if (smallest) addGroup(`${statistic.name} in a group`, id, smallest.rows, smallest.numbers);
    for (const slicing of slicingsIn(params)) {
      // A population's slices have no pooled counts here, and its own rows must not decide a refusal.
      const { counted, least } = this.#count(slicing, rows, common.population ? undefined : counts);
      const kind = `slices of ${this.#context.response}`;
      if (!common.population) into.slicings.push(counted);
      if (counting.bySlice) addGroup(kind, idOf(statistic.name, id), least, numbers / sliceCount(slicing));
      else
        addGroup(
          kind,
          idOf(slicing, common.population, rows.replaced && this.#frameId(rows), ...partOf(rows)),
          least,
          read,
        );
    }
  }

  #pooledRows({ context }: SiteRows): number {
    return this.#pooled.get(context.part?.id) ?? 0;
  }

  #momentsId(slicing: unknown, rows: SiteRows): string {
    const sliced = slicing === undefined ? [] : [slicing, this.#context.response, rows.context.minGroupRows];
    return idOf(rows.isStandardized && rows.frame.pooling, ...sliced, ...partOf(rows));
  }

  #queryId({ statistic, params }: Query, rows: SiteRows): string {
    const iterate = statistic.counting?.iterate;
    const text = JSON.stringify(
      params,
      iterate && ((name, value: unknown) => (iterate.includes(name) ? roughly(value) : value)),
    );
    return idOf(this.#frameId(rows), rows.context.minGroupRows, text);
  }

  #frameId(rows: SiteRows): string {
    const { table, recipe } = this.#context;
    const { part } = rows.context;
    if (!rows.isStandardized) return table + (part?.id ?? '');
    const id =
      this.#frames.get(rows.frame) ??
      idOf(table, rows.frame, rows.replaced && `${recipe}${part?.run ?? ''}`, ...partOf(rows));
    this.#frames.set(rows.frame, id);
    return id;
  }

  /** A site that has too few rows for the job's smallest group sends zeros, where under its own it would not. */
  #isSilenced({ statistic, params }: Query, rows: SiteRows, values: Float64Array): boolean {
    const { minGroupRows } = this.#context;
    if (
      rows.context.minGroupRows <= minGroupRows ||
      statistic.changesState ||
      statistic.optIn ||
      !values.includes(0)
    )
      return false;
    const twin = rows.remember('under-own-minimum', () => rows.withMinGroupRows(minGroupRows));
    return statistic.compute(twin, params).some((value, k) => value !== 0 && values[k] === 0);
  }

  /** Without the coordinator's counts, a site's own stand for all, and the slices are taken to be equal. */
  #count(
    slicing: SharedSlicing,
    rows: SiteRows,
    counts: PooledCounts | undefined,
  ): { counted: CountedSlicing; least: number } {
    const { cuts, slices } = slicing;
    const own = rows.remember(`intervals:${cuts.join()}`, () => intervalCounts(rows.responseSeries, cuts));
    const known = new Map(counts?.ranks);
    const ranks = [...cuts.map((cut) => known.get(cut) ?? NaN), this.#pooledRows(rows)];
    const told = ranks.map((rank, h) => rank - (ranks[h - 1] ?? 0));
    const credible = told.every((count, h) => count >= own[h]);
    const least = credible
      ? Math.min(...mergedCounts(told, slices).filter((count) => count > 0))
      : this.#pooledRows(rows) / sliceCount(slicing);
    return {
      counted: {
        ...slicing,
        counts: credible ? told : own,
        ...(rows.context.part && { part: idOf(...partOf(rows)) }),
      },
      least,
    };
  }
}
