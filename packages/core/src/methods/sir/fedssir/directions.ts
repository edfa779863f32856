import { onColumns } from '../../../math/linalg/columns.js';
import { dense, type Dense } from '../../../math/linalg/dense.js';
import { spectralMap, symmetricEigen } from '../../../math/linalg/eigen.js';
import { congruence, multiply } from '../../../math/linalg/products.js';

/** K directions that are zero outside a few columns. */
export interface Directions {
  active: number[];
  /** K by active columns. */
  basis: Dense;
}

export const NO_DIRECTIONS: Directions = { active: [], basis: dense(0, 0) };

/** Scores more dependent than this are not K directions. */
const DEPENDENT = 1e-8;

export function union(...sets: readonly (readonly number[])[]): number[] {
  return [...new Set(sets.flat())];
}

/** The loadings on these columns, with zeros for those that are not active. */
export function loadingsOn({ active, basis }: Directions, columns: readonly number[]): Dense {
  return onColumns(basis, active, columns);
}

/**
 * The nearest basis B of the same span with B Σ B' = I, and the map from its scores to the old ones.
 * Undefined if the directions are dependent.
 */
export function orthonormalize(basis: Dense, covariance: Dense): { basis: Dense; toOld: Dense } | undefined {
  const eigen = symmetricEigen(congruence(basis, covariance));
  if (!eigen.values.every((value) => value > DEPENDENT * eigen.values[0] && value > 0)) return undefined;
  const toNew = spectralMap(eigen, (value) => value ** -0.5);
  return { basis: multiply(toNew, basis), toOld: spectralMap(eigen, Math.sqrt) };
}
