/** From standardised columns to the columns' own units. `order` lists the columns as the model does. */
import { argmax } from '../linalg/vector.js';
import type { Populations } from './populations.js';

type Columns = readonly { mean: number; scale: number }[];

/** A direction, with its largest standardised loading positive. */
export function ownUnits(loadings: readonly number[], columns: Columns, order: readonly number[]): number[] {
  // Of loadings that are equal but for rounding, the first by name sets the sign.
  const sign = Math.sign(loadings[argmax(loadings.map((value, j) => Math.abs(value) * (1 - 1e-9 * j)))]);
  return order.map((j) => (loadings[j] === 0 ? 0 : (sign * loadings[j]) / columns[j].scale));
}

export function ownCenter(center: ArrayLike<number>, columns: Columns, order: readonly number[]): number[] {
  return order.map((j) => columns[j].mean + columns[j].scale * center[j]);
}

export function populationsInOwnUnits(
  { column, groups, rebuild }: Populations,
  columns: Columns,
  order: readonly number[],
): Populations {
  return {
    column,
    groups: groups.map((group) => ({
      ...group,
      center: group.center && ownCenter(group.center, columns, order),
      directions: group.directions?.map((loadings) => ownUnits(loadings, columns, order)),
    })),
    rebuild: rebuild && {
      ...rebuild,
      weights: rebuild.weights.map((weights) => order.map((j) => weights[j])),
    },
  };
}
