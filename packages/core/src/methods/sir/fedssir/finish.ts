import type { Dense } from '../../../math/linalg/dense.js';
import { whitenedEigen } from '../../../math/linalg/eigen.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { loadingsOn, type Directions } from './directions.js';

/** Directions with B Σ B' = I, and T on their columns. */
export interface SparseFit extends Directions {
  kernel: Dense;
  converged: boolean;
  diagnostics: Record<string, unknown>;
}

/** Turns the directions within their span so that slice means vary most along the first, as SIR's do. */
export function toEstimate(
  context: FitContext,
  { active, basis, kernel, converged, diagnostics }: SparseFit,
): Estimate {
  const { values, vectors } = whitenedEigen(kernel, basis);
  return {
    directions: loadingsOn({ active, basis: vectors }, context.columns),
    eigenvalues: values.map((value) => Math.max(0, value)),
    converged,
    diagnostics,
  };
}
