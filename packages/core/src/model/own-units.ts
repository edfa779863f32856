/** From standardised columns to the columns' own units. `order` lists the columns as the model does. */
import { argmax } from '../math/linalg/vector.js';
import type { Populations } from './populations.js';

type Columns = readonly { mean: number; scale: number }[];

/** That of the largest. Of values that are equal but for rounding, the first sets it. */
export function signOf(values: readonly number[]): number {
  return Math.sign(values[argmax(values.map((value, j) => Math.abs(value) * (1 - 1e-9 * j)))]);
}

/** A direction, with its largest standardised loading positive. */
export function ownUnits(loadings: readonly number[], columns: Columns, order: readonly number[]): number[] {
  const sign = signOf(loadings);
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
