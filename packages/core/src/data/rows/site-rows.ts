import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { checkpoint } from '../../base/interrupt.js';
import { range } from '../../base/lists.js';
import { Random } from '../../base/random.js';
import { dense, packTriangle } from '../../math/linalg/dense.js';
import type { Series, Standardized, Warehouse } from '../series/contracts.js';
import { PickedSeries, rowsWhere, slice, whole } from '../series/series.js';
import { foldLabels, type Fold } from './folds.js';
import { standardizedColumns, type Frame, type Pooling } from './frame.js';
import { RowBlock, sumBlocks, type Term } from './reducers.js';
import { blockRows, blocksFrom, blocksOf, seriesAt, type Block, type RowSource } from './row-source.js';

interface SiteContext {
  /** This site's place in the cohort. */
  position: number;
  sites: number;
  minGroupRows: number;
  /** Known to all sites and not to the coordinator. Dealt only for FedSVD. */
  sharedSeed?: Uint8Array;
  /** Present in a fit without a part of the rows. `id` names the rows that are left, and `run` the fit. */
  part?: { id: string; run: number };
}

const HELD_OUT_SHARE = 0.25;

interface Framed {
  frame: Frame;
  columns: Standardized[];
  source: RowSource;
  /** The table's own columns, if others have replaced them. */
  replaced?: Framed;
}

/**
 * What a statistic reads: a site's rows, and its state in one job. The state follows from the rows and the
 * requests so far, so replaying the requests rebuilds it.
 */
export class SiteRows {
  /** In the columns' own units, with gaps. */
  readonly raw: RowSource;
  readonly context: SiteContext;
  #framed?: Framed;
  #origin?: SiteRows;
  readonly #memory = new Map<string, unknown>();
  readonly #retained = new Map<string, unknown>();

  constructor(raw: RowSource, context: SiteContext) {
    this.raw = raw;
    this.context = context;
  }

  get count(): number {
    return this.raw.rows;
  }

  /** All at once, which takes memory for every row. */
  get response(): Float64Array {
    return this.remember('response', () => whole(this.responseSeries));
  }

  get responseSeries(): Series {
    if (this.raw.responses.length === 0) throw new Error('This statistic needs a response.');
    return this.raw.responses[0];
  }

  get isStandardized(): boolean {
    return this.#framed !== undefined;
  }

  get frame(): Frame {
    return this.#standardized().frame;
  }

  /** The table's standardised columns, even after {@link replaceColumns}. A rare level shows only in these. */
  get tableColumns(): readonly Series[] {
    const { source, replaced } = this.#standardized();
    return (replaced?.source ?? source).features;
  }

  /** Whether other columns, such as kernel components, have replaced the table's. */
  get replaced(): boolean {
    return this.#framed?.replaced !== undefined;
  }

  /** The same rows and columns under another smallest group, with only what {@link recall} gives of the job's state. */
  withMinGroupRows(minGroupRows: number): SiteRows {
    const twin = new SiteRows(this.raw, { ...this.context, minGroupRows });
    twin.#framed = this.#framed;
    twin.#origin = this;
    return twin;
  }

  standardize(frame: Frame): this {
    const columns = standardizedColumns(this.raw, frame);
    this.#framed = { frame, columns, source: { ...this.raw, features: columns } };
    this.#memory.clear();
    return this;
  }

  /** Makes these series the frame's columns, as they are. They must have no gaps. */
  replaceColumns(series: readonly Series[]): void {
    const places = range(series.length);
    const frame = { ...this.frame, columns: places, means: places.map(() => 0), scales: places.map(() => 1) };
    const columns = standardizedColumns({ ...this.raw, features: series }, frame);
    this.#framed = {
      frame,
      columns,
      source: { ...this.raw, features: columns },
      replaced: this.#framed?.replaced ?? this.#framed,
    };
    this.#memory.clear();
  }

  /** Standardised values of these columns of the frame. */
  *blocks(columns: readonly number[]): Iterable<Block> {
    for (const block of this.#blocks(columns)) {
      checkpoint();
      yield block;
    }
  }

  /** As {@link blocks}, of the table's own columns. */
  tableBlocks(columns: readonly number[]): Iterable<Block> {
    const twin = new SiteRows(this.raw, this.context);
    twin.#framed = this.#standardized().replaced;
    return (twin.#framed ? twin : this).blocks(columns);
  }

  /** What puts each of these standardised columns of the table about the pooled mean. It is zero unless sites centre by themselves. */
  centreOffsets(columns: readonly number[]): Float64Array {
    const { frame, columns: all } = this.#standardized().replaced ?? this.#standardized();
    return Float64Array.from(
      seriesAt(all, columns),
      ({ center, factor }, j) => (center - frame.means[columns[j]]) * factor,
    );
  }

  /** The same rows and responses with other columns, which are taken as they are. */
  withColumns(features: readonly Series[]): SiteRows {
    return plainRows({ ...this.raw, features }, this.context);
  }

  #blocks(columns: readonly number[]): Iterable<Block> {
    const { source } = this.#standardized();
    const remote = this.inWarehouse(columns);
    remote?.warehouse.prefetch(remote.columns.map(({ series }) => series));
    if (remote || this.count === 0 || this.count > blockRows(source)) return blocksOf(source, columns);
    const all = this.remember('standardized', () => {
      const values = dense(source.features.length, this.count);
      source.features.forEach((series, j) => series.read(0, this.count, values.data, j * this.count));
      return values;
    });
    return blocksFrom(all, columns);
  }

  /** The database that can sum over these columns, if the rows are in one and have no weights. */
  inWarehouse(columns: readonly number[]): { warehouse: Warehouse; columns: Standardized[] } | undefined {
    const framed = this.#standardized();
    const warehouse = this.raw.weights ? undefined : framed.columns.at(0)?.series.warehouse;
    return warehouse && { warehouse, columns: seriesAt(framed.columns, columns) };
  }

  /** As {@link blocks}, to be summed. A site without rows has one empty block. */
  *rowBlocks(columns: readonly number[]): Iterable<RowBlock> {
    const { weights } = this.raw;
    if (this.count === 0) yield new RowBlock(dense(columns.length, 0), 0);
    for (const { values, start } of this.blocks(columns))
      yield new RowBlock(values, start, weights && slice(weights, start, values.cols));
  }

  /** The total of a term over all rows, divided by `divisor`. */
  sum(columns: readonly number[], term: Term, divisor = 1): Float64Array {
    return sumBlocks(this.rowBlocks(columns), term, divisor);
  }

  /** The triangle of the sums of products of these columns. */
  triangle(columns: readonly number[]): Float64Array {
    const remote = this.inWarehouse(columns);
    return remote
      ? packTriangle(remote.warehouse.gram(remote.columns))
      : this.sum(columns, (block) => block.triangle());
  }

  /** Computes a value once for the frame. */
  remember<T>(key: string, compute: () => T): T {
    if (!this.#memory.has(key)) this.#memory.set(key, compute());
    return this.#memory.get(key) as T;
  }

  /** Computes a value once for the job, whatever becomes of the frame. */
  retain<T>(key: string, compute: () => T): T {
    if (!this.#retained.has(key)) this.#retained.set(key, compute());
    return this.#retained.get(key) as T;
  }

  /** What an earlier request had the site remember or retain. */
  recall<T>(key: string): T {
    const known = this.#memory.get(key) ?? this.#retained.get(key);
    if (known !== undefined) return known as T;
    if (this.#origin) return this.#origin.recall(key);
    throw new Error('This statistic needs one that has not been asked for.');
  }

  /** Which rows a seeded fold holds out: a quarter, or none where either part would be too small a group. */
  heldOut(seed: number): boolean[] {
    return this.remember(`held-out:${seed}`, () => {
      const { minGroupRows } = this.context;
      const wanted = Math.max(minGroupRows, Math.round(this.count * HELD_OUT_SHARE));
      const size = this.count - wanted >= 2 * minGroupRows ? wanted : 0;
      return Random.seeded(seed, 'fold')
        .permutation(this.count)
        .map((place) => place < size);
    });
  }

  /** All rows without a fold, the rows that {@link heldOut} leaves for a seed, or the rows in one of several folds. */
  sample(fold: number | Fold | undefined): SiteRows {
    if (fold === undefined) return this;
    if (typeof fold === 'number') {
      const held = this.heldOut(fold);
      return this.where(`training:${fold}`, (row) => !held[row], this.frame.pooling);
    }
    const labels = foldLabels(this, fold);
    return this.where(`fold:${fold.seed}:${fold.count}:${fold.index}`, (row) => labels[row] === fold.index);
  }

  /** Some of the rows, which may be none. They keep their standardised values, but `within` centres them again. */
  where(key: string, keep: (row: number) => boolean, pooling: Pooling = 'pooled'): SiteRows {
    return this.remember(key, () => {
      const rows = rowsWhere(this.count, keep);
      const kept = (series: Series): Series => new PickedSeries(series, rows);
      const { features, responses, weights } = this.#standardized().source;
      const source = { rows: rows.length, features: features.map(kept), responses: responses.map(kept) };
      return plainRows({ ...source, weights: weights && kept(weights) }, this.context, pooling);
    });
  }

  /** A key that every site derives alike and the coordinator cannot. */
  sharedKey(purpose: string): Uint8Array {
    const seed = this.context.sharedSeed;
    if (!seed) throw new Error('The sites share no seed in this job.');
    return sha256(concatBytes(seed, utf8ToBytes(purpose)));
  }

  #standardized(): Framed {
    if (!this.#framed) throw new Error('The columns have not been standardised yet.');
    return this.#framed;
  }
}

const ALONE: SiteContext = { position: 0, sites: 1, minGroupRows: 1 };

/** Rows whose columns need no standardising. */
export function plainRows(source: RowSource, context = ALONE, pooling: Pooling = 'pooled'): SiteRows {
  const columns = range(source.features.length);
  return new SiteRows(source, context).standardize({
    pooling,
    columns,
    means: columns.map(() => 0),
    scales: columns.map(() => 1),
  });
}
