import * as z from 'zod';
import { numbersSchema } from '../../base/lists.js';
import { curveTerms, isCurveBasis, MAX_TERMS, rankMapShape, rankOf } from '../bases/curve-basis.js';
import { dense, fromRows, row } from '../linalg/dense.js';
import { concat, sum } from '../linalg/vector.js';
import { fourier } from './fourier.js';
import type { MapKind } from './map-kind.js';

/** A column without knots has no terms. */
const basisSchema = z
  .strictObject({ ...rankMapShape, terms: z.int().min(0).max(MAX_TERMS) })
  .refine(
    (basis) => (basis.knots.length > 0 || basis.terms === 0) && isCurveBasis({ ...basis, terms: 1 }),
    'terms need ascending knots with a level each',
  );

export const smoothSchema = z.strictObject({
  type: z.literal('smooth'),
  bases: z.array(basisSchema).min(1),
  frequencies: z.array(numbersSchema),
});
export type SmoothMap = z.infer<typeof smoothSchema>;

/**
 * Each input and then its {@link curveTerms}; after all those, the {@link fourier} features of the inputs' ranks, which
 * are taken to a variance of about 1. An input without knots stands for its rank.
 */
export const smooth: MapKind<SmoothMap> = {
  takes: ({ bases, frequencies }, inputs) => [bases, ...frequencies].every(({ length }) => length === inputs),
  size: ({ bases, frequencies }) => sum(bases.map(({ terms }) => 1 + terms)) + 2 * frequencies.length,
  evaluate(map, inputs) {
    const { bases, frequencies } = map;
    const parts = bases.flatMap((basis, j) => [
      row(inputs, j),
      basis.terms ? curveTerms(basis, row(inputs, j)).data : [],
    ]);
    if (frequencies.length > 0) {
      const ranks = bases.map((basis, j) =>
        row(inputs, j).map((value) =>
          basis.knots.length ? Math.sqrt(12) * (rankOf(basis, value) - 0.5) : value,
        ),
      );
      parts.push(fourier.evaluate({ type: 'fourier', frequencies }, fromRows(ranks)).data);
    }
    return dense(smooth.size(map), inputs.cols, concat(parts));
  },
  describe: ({ frequencies }) =>
    `a curve of each${frequencies.length ? ' and random Fourier features of all' : ''}`,
};
