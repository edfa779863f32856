import * as z from 'zod';
import { triangleLength } from '../../../math/linalg/dense.js';
import { sharedSlicingSchema, sliceCount } from '../../../statistics/slicing.js';
import { TALLY_LOTS } from './statistics.js';

const numbers = z.array(z.number());
const counts = z.array(z.int().nonnegative());

/** See `batchTally`. */
const batchSchema = z.strictObject({
  sign: z.literal([1, -1]),
  slices: counts,
  checksum: z.int(),
  lots: counts.length(TALLY_LOTS),
  others: counts,
});
export type Batch = z.infer<typeof batchSchema>;

const stateShape = z.strictObject({
  slicing: sharedSlicingSchema,
  /** The counts of each batch that was added or removed, oldest first. */
  batches: z.array(batchSchema).min(1),
  /** Σ x, slices by columns. */
  sums: z.array(numbers),
  /** The triangle of Σ x x'. */
  products: numbers,
  /** The size of all sums that were ever added or subtracted, to which their rounding is proportional. */
  mass: z.number().nonnegative(),
});

/** All that is kept of the rows, on the first fit's standardised columns, which limits cancellation. */
export type PlssvmState = z.infer<typeof stateShape>;

export function stateSchema(columns: number): z.ZodType<PlssvmState> {
  return stateShape.refine(
    ({ slicing, batches, sums, products }) =>
      [sums, ...batches.map(({ slices }) => slices)].every(({ length }) => length === sliceCount(slicing)) &&
      batches.every(({ others }) => others.length === 2 * columns) &&
      sums.every(({ length }) => length === columns) &&
      products.length === triangleLength(columns),
    'the sums do not fit the columns and slices',
  );
}

/** The counts of the rows that these batches leave. */
export function netCounts(batches: readonly Batch[], field: 'slices' | 'lots' | 'others'): number[] {
  return batches[0][field].map((_, k) =>
    batches.reduce((net, batch) => net + batch.sign * batch[field][k], 0),
  );
}
