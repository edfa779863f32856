import { sha256 } from '@noble/hashes/sha2.js';
import { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import type { Dense } from '../linalg/dense.js';
import { range } from '../linalg/vector.js';
import { Random } from '../numeric/random.js';
import { standardizedSource, type Frame } from './frame.js';
import { filteredSource, type Block, type RowSource } from './row-source.js';

export interface SiteContext {
  /** This site's place in the cohort. */
  position: number;
  sites: number;
  minGroupRows: number;
  /** Known to all sites and not to the coordinator. Dealt only for FedSVD. */
  sharedSeed?: Uint8Array;
}

const HELD_OUT_SHARE = 0.25;

/**
 * What a statistic reads: a site's rows, and its state in one job. The state follows from the rows and the
 * requests so far, so replaying the requests rebuilds it.
 */
export class SiteRows {
  /** In the columns' own units, with gaps. */
  readonly raw: RowSource;
  readonly context: SiteContext;
  #framed?: { frame: Frame; source: RowSource };
  readonly #memory = new Map<string, unknown>();

  constructor(raw: RowSource, context: SiteContext) {
    this.raw = raw;
    this.context = context;
  }

  get count(): number {
    return this.raw.rows;
  }

  get response(): Float64Array {
    if (this.raw.responses.length === 0) throw new Error('This statistic needs a response.');
    return this.raw.responses[0];
  }

  get frame(): Frame {
    return this.#standardized().frame;
  }

  standardize(frame: Frame): this {
    this.#framed = { frame, source: standardizedSource(this.raw, frame) };
    this.#memory.clear();
    return this;
  }

  /** Standardised values of these columns of the frame. */
  blocks(columns: readonly number[]): Iterable<Block> {
    const { frame, source } = this.#standardized();
    if (columns.some((column) => column >= frame.columns.length))
      throw new Error('No such column in this job.');
    return source.blocks(columns);
  }

  /** The sum over blocks of a matrix of fixed shape. */
  accumulate(columns: readonly number[], term: (values: Dense, start: number) => Dense): Dense {
    let total: Dense | undefined;
    for (const { values, start } of this.blocks(columns)) {
      const part = term(values, start);
      if (!total) total = part;
      else for (let k = 0; k < part.data.length; k++) total.data[k] += part.data[k];
    }
    if (!total) throw new Error('This site has no rows.');
    return total;
  }

  /** Computes a value once for the frame. */
  remember<T>(key: string, compute: () => T): T {
    if (!this.#memory.has(key)) this.#memory.set(key, compute());
    return this.#memory.get(key) as T;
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

  /** The rows that {@link heldOut} leaves, or all rows without a seed. */
  training(seed: number | undefined): SiteRows {
    if (seed === undefined) return this;
    return this.remember(`training:${seed}`, () => {
      const keep = this.heldOut(seed).map((held) => !held);
      // Gaps keep the whole site's fill; only the centring is done again.
      const { frame, source } = this.#standardized();
      const columns = range(frame.columns.length);
      const same = { ...frame, columns, means: columns.map(() => 0), scales: columns.map(() => 1) };
      return new SiteRows(filteredSource(source, keep), this.context).standardize(same);
    });
  }

  /** A key that every site derives alike and the coordinator cannot. */
  sharedKey(purpose: string): Uint8Array {
    const seed = this.context.sharedSeed;
    if (!seed) throw new Error('The sites share no seed in this job.');
    return sha256(concatBytes(seed, utf8ToBytes(purpose)));
  }

  #standardized(): { frame: Frame; source: RowSource } {
    if (!this.#framed) throw new Error('The columns have not been standardised yet.');
    return this.#framed;
  }
}
