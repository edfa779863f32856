import * as z from 'zod';
import { projectionShape, type Projection } from '../math/maps/projection.js';
import { signOf } from './own-units.js';

/** A nonlinear model's K scores: a projection of features of its inputs, which `center` and `scale` standardise. */
export interface Expansion<Input = string> extends Projection {
  /** In the order that the map takes them: features by name in a model, columns by number in an estimate. */
  inputs: Input[];
}

export const expansionSchema: z.ZodType<Expansion> = z.looseObject({
  inputs: z.array(z.string()).min(1),
  ...projectionShape,
});

/** With its inputs named, and each score's largest weight positive. */
export function namedExpansion(
  { inputs, map, weights, offsets }: Expansion<number>,
  names: readonly string[],
): Expansion {
  const signs = weights.map(signOf);
  return {
    inputs: inputs.map((j) => names[j]),
    map,
    weights: weights.map((values, k) => values.map((value) => signs[k] * value)),
    offsets: offsets.map((value, k) => signs[k] * value),
  };
}
