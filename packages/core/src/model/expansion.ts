import * as z from 'zod';
import { projectionShape, projectionTakes, type Projection } from '../math/maps/projection.js';
import type { Model } from './model.js';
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

export function expansionAgrees({ expansion, features, dimension, scale, populations }: Model): boolean {
  if (!expansion) return true;
  const scales = new Map(features.map((name, j) => [name, scale[j]]));
  return (
    !populations &&
    expansion.weights.length === dimension &&
    expansion.inputs.every((name) => (scales.get(name) ?? 0) > 0) &&
    projectionTakes(expansion, expansion.inputs.length)
  );
}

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

/** Such a model is as sensitive as the table that it was fitted on. */
export function holdsRows({ expansion }: Model): boolean {
  return expansion?.map.type === 'kernel';
}
