import { dense, unpackTriangles, type Dense } from '../math/linalg/dense.js';
import { scale } from '../math/linalg/vector.js';
import { sliceDepartures } from '../statistics/save-terms.js';
import { sharedSliceGrams } from '../statistics/save.js';
import { sharedSliceSums } from '../statistics/slices.js';
import type { FitContext } from './method.js';
import type { PooledSlicing } from './slicing.js';

/** Σ − Σ_h for each slice h, as {@link sliceDepartures} gives it. */
export async function covarianceDepartures(
  { federation, columns, rows: total }: FitContext,
  { shared, counts }: PooledSlicing,
): Promise<Dense[]> {
  const params = { columns, total, slicing: shared };
  const [grams, sums] = await Promise.all([
    federation.sum(sharedSliceGrams, params),
    federation.sum(sharedSliceSums, params),
  ]);
  return sliceDepartures(
    unpackTriangles(scale(grams, total), columns.length),
    dense(columns.length, counts.length, scale(sums, total)),
    counts,
  );
}
