import * as z from 'zod';
import { counted } from '../../base/errors.js';
import { dense, row } from '../linalg/dense.js';
import type { MapKind } from './map-kind.js';

export const MAX_DEGREE = 5;

/** A term is its coefficient times the inputs at these places, which may repeat. */
export const monomialsSchema = z.strictObject({
  type: z.literal('monomials'),
  terms: z
    .array(
      z.strictObject({
        coefficient: z.number(),
        factors: z.array(z.int().nonnegative()).min(1).max(MAX_DEGREE),
      }),
    )
    .min(1),
});

export const monomials: MapKind<z.infer<typeof monomialsSchema>> = {
  takes: ({ terms }, inputs) => terms.every(({ factors }) => factors.every((j) => j < inputs)),
  size: ({ terms }) => terms.length,
  evaluate({ terms }, inputs) {
    const features = dense(terms.length, inputs.cols);
    terms.forEach(({ coefficient, factors }, t) => {
      const product = row(features, t).fill(coefficient);
      for (const factor of factors.map((j) => row(inputs, j)))
        for (let i = 0; i < product.length; i++) product[i] *= factor[i];
    });
    return features;
  },
  describe: ({ terms }) => counted(terms.length, 'monomial'),
};
