import { InputError, listNames } from '../base/errors.js';
import type { Range } from '../data/column.js';
import { blocksOf, type Block, type RowSource } from '../data/rows/row-source.js';
import { expandFeatures, type Schema } from '../data/schema.js';
import { whole } from '../data/series/series.js';
import { clamp } from '../math/linalg/vector.js';

/** The public facts that turn any cell into a bounded number. */
export interface Domain {
  /** A category's first level is its baseline, and has no feature. `index` is the place among a site's columns. */
  features: (Range & { name: string; index: number })[];
  response: Range;
}

const INDICATOR: Range = { min: 0, max: 1, fill: 0 };
const UNBOUNDED: Range = { min: -Infinity, max: Infinity, fill: 0 };

/** @throws {@link InputError} if a numeric feature has no bounds. */
export function domainOf({ features, response }: Schema): Domain {
  const lacking = features.filter(({ levels, bounds }) => !levels && !bounds).map(({ name }) => name);
  if (lacking.length > 0) {
    throw new InputError(
      'bad-option',
      `A private fit needs bounds that were declared without looking at the data, and has none for ${listNames(lacking, 8)}. ` +
        'Give --bounds LO:HI for all features, or a file with the bounds or levels of each.',
    );
  }
  const specs = new Map(features.map((spec) => [spec.name, spec]));
  return {
    features: expandFeatures(features).flatMap(({ name, column, level }, index) => {
      const spec = specs.get(column);
      return level !== undefined && level === spec?.levels?.[0]
        ? []
        : [{ name, index, ...(spec?.bounds ?? INDICATOR) }];
    }),
    response: response?.bounds ?? UNBOUNDED,
  };
}

function bounded(value: number, { min, max, fill }: Range): number {
  return Number.isFinite(value) ? clamp(value, min, max) : fill;
}

/** All that a private statistic can read: features in [−1, 1] and a finite response, whatever the cells hold. */
export class BoundedRows {
  readonly count: number;
  /** Zeros in a job without a response. */
  readonly response: Float64Array;
  readonly #raw: RowSource;
  readonly #features: Domain['features'];
  #kept?: { key: string; values: Float64Array };

  constructor(raw: RowSource, { features, response }: Domain) {
    this.count = raw.rows;
    this.response =
      raw.responses.length > 0
        ? whole(raw.responses[0]).map((value) => bounded(value, response))
        : new Float64Array(raw.rows);
    this.#raw = raw;
    this.#features = features;
  }

  *blocks(columns: readonly number[]): Iterable<Block> {
    if (columns.some((column) => column >= this.#features.length))
      throw new Error('No such column in this job.');
    const features = columns.map((column) => this.#features[column]);
    for (const block of blocksOf(
      this.#raw,
      features.map(({ index }) => index),
    )) {
      const { cols, data } = block.values;
      features.forEach((range, j) => {
        const middle = (range.min + range.max) / 2;
        const factor = 2 / (range.max - range.min);
        for (let k = j * cols; k < (j + 1) * cols; k++)
          data[k] = clamp((bounded(data[k], range) - middle) * factor, -1, 1);
      });
      yield block;
    }
  }

  /** Keeps the latest result, for the rounds of a search that ask about the same values. */
  remember(key: string, compute: () => Float64Array): Float64Array {
    if (this.#kept?.key !== key) this.#kept = { key, values: compute() };
    return this.#kept.values;
  }
}
