import * as z from 'zod';
import { triangleLength } from '../../../math/linalg/dense.js';
import { sharedSlicingSchema, sliceCount } from '../../../statistics/slicing.js';

const numbers = z.array(z.number());

const stateShape = z.strictObject({
  slicing: sharedSlicingSchema,
  counts: z.array(z.int().nonnegative()),
  /** Slices by columns. */
  sums: z.array(numbers),
  /** Σ x² for each column. */
  squares: numbers,
  /** The triangle of Σ x x', for the solver gram. */
  products: numbers.optional(),
  /** The triangle of the mean kernel, for the tracker perturbation. */
  kernel: numbers.optional(),
  /** One for each direction that is followed, before the final threshold. */
  tracks: z.array(
    z.strictObject({
      value: z.number(),
      vector: numbers,
      coefficients: numbers,
      /** The variance of the residuals, and that which sampling has left in a coefficient. */
      residual: z.number().nonnegative(),
      noise: z.number().nonnegative(),
    }),
  ),
});

/** All that is kept of the rows so far, on the first fit's standardised columns. */
export type OnlineState = z.infer<typeof stateShape>;
export type Track = OnlineState['tracks'][number];

export function stateSchema(columns: number): z.ZodType<OnlineState> {
  return stateShape.refine(
    ({ slicing, counts, sums, squares, products, kernel, tracks }) =>
      [counts, sums].every(({ length }) => length === sliceCount(slicing)) &&
      [squares, ...sums, ...tracks.flatMap((track) => [track.vector, track.coefficients])].every(
        ({ length }) => length === columns,
      ) &&
      [products, kernel].every((triangle) => !triangle || triangle.length === triangleLength(columns)),
    'the sums do not fit the columns and slices',
  );
}
