import * as z from 'zod';
import { range } from '../../base/lists.js';
import { Random } from '../../base/random.js';
import { combineRows } from '../../math/linalg/products.js';
import type { Series } from '../series/contracts.js';
import { slice } from '../series/series.js';
import type { Frame } from './frame.js';
import type { Block, RowSource } from './row-source.js';

export const MAX_FOLDS = 50;

/** A deal of all rows into `count` folds. */
export const foldsSchema = z.strictObject({ seed: z.int(), count: z.int().min(2).max(MAX_FOLDS) });
export type Folds = z.infer<typeof foldsSchema>;

/** The rows in one of the folds. */
export const oneFoldSchema = foldsSchema.extend({ index: z.int().nonnegative() });
export type Fold = z.infer<typeof oneFoldSchema>;

/** What a deal reads of a site's rows. */
interface Dealt {
  readonly count: number;
  readonly raw: RowSource;
  readonly frame: Frame;
  readonly responseSeries: Series;
  blocks(columns: readonly number[]): Iterable<Block>;
  remember<T>(key: string, compute: () => T): T;
}

/** A turn this short scatters rows evenly, and is still far longer than rounding. */
const TURNS = 256;

/**
 * Each row's fold. It follows from the seed and the row's standardised features, so it does not depend on the row's
 * site or place. A site deals equal rows to successive folds, which would otherwise all share one.
 */
export function foldLabels(rows: Dealt, { seed, count }: Folds): Uint8Array {
  return rows.remember(`folds:${seed}:${count}`, () => {
    const columns = range(rows.frame.columns.length);
    const weights = Random.seeded(seed, 'folds').normals(columns.length + 1);
    const keys = new Float64Array(rows.count);
    for (const { values, start } of rows.blocks(columns))
      keys.set(combineRows(values, weights.subarray(1)), start);
    const responses = rows.raw.responses.length > 0 ? slice(rows.responseSeries) : keys;
    const order = Int32Array.from(keys, (_, i) => i).sort(
      (i, j) => keys[i] - keys[j] || responses[i] - responses[j],
    );
    const labels = new Uint8Array(rows.count);
    order.forEach((row, rank) => {
      const turns = TURNS * (keys[row] + weights[0]);
      const before = order[rank - 1];
      labels[row] =
        keys[row] === keys[before]
          ? (labels[before] + 1) % count
          : Math.floor((turns - Math.floor(turns)) * count) % count;
    });
    return labels;
  });
}
