import type { Dense } from '../../../math/linalg/dense.js';
import { NO_DIRECTIONS, type Directions } from './directions.js';

/** The deviance as a quadratic in the loadings, whose information is Σ ⊗ `slopes`. */
export interface Regression {
  columns: number[];
  /** Columns by K, at these directions or else at none. */
  gradient: Dense;
  at?: Directions;
  slopes: Dense;
}

/** The best columns and directions found for one K. */
export interface SearchResult extends Directions {
  /** −2 log likelihood, which is zero for no directions. */
  deviance: number;
  /** What its directions and columns must save. */
  penalty: number;
  /** By how much uneven noise inflates differences in deviance; at least 1. */
  dispersion: number;
  /** The residuals' kurtosis over a normal's; at least 1. A further direction can gain by fitting outliers. */
  tails: number;
  converged: boolean;
  regression?: Regression;
}

export const NOTHING: SearchResult = {
  ...NO_DIRECTIONS,
  deviance: 0,
  penalty: 0,
  dispersion: 1,
  tails: 1,
  converged: true,
};

/** By how much `next` beats `previous` once both have paid. */
export function margin(previous: SearchResult, next: SearchResult): number {
  return (
    (previous.deviance - next.deviance) / Math.max(next.dispersion, previous.tails) -
    (next.penalty - previous.penalty)
  );
}

/** Whether `next` saves between half and twice what it must. */
export function inDoubt(previous: SearchResult, next: SearchResult): boolean {
  const [net, cost] = [margin(previous, next), next.penalty - previous.penalty];
  return previous.basis.rows > 0 && net > -cost / 2 && net < cost;
}

/**
 * Adds directions one at a time, up to `most`, while each pays for itself or `forced` says so.
 * Returns the choice, and every K that was tried.
 */
export async function raiseDimension<Result extends SearchResult>(
  nothing: Result,
  { most, forced }: { most: number; forced: boolean },
  extend: (previous: Result) => Promise<Result | undefined>,
): Promise<{ chosen: Result; tried: Result[] }> {
  const tried = [nothing];
  let chosen = nothing;
  while (chosen.basis.rows < most) {
    const next = await extend(chosen);
    if (!next) break;
    tried.push(next);
    if (!forced && margin(chosen, next) <= 0) break;
    chosen = next;
  }
  return { chosen, tried };
}
