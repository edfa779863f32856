import type { Dense } from '../../../math/linalg/dense.js';
import { whitenedEigen } from '../../../math/linalg/eigen.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { loadingsOn, type Directions } from './directions.js';

export interface FedssirDiagnostics {
  /** How many sites voted for each K. */
  votes?: number[];
  /** What refined the convex program's columns, and the evidence for each further direction. */
  refinement?: 'link' | 'slices';
  evidence?: { dimension: number; selected: number; deviance: number; margin: number }[];
  /** Without refinement: the convex program, and the penalties that were tried. */
  rho?: number;
  objective?: number;
  iterations?: number;
  path?: PathPoint[];
}

export interface PathPoint {
  rho: number;
  selected: number;
  dimension: number;
  converged: boolean;
  heldOutError: number;
}

/** Directions with B Σ B' = I, and T on their columns. */
export interface SparseFit extends Directions {
  kernel: Dense;
  converged: boolean;
  diagnostics: FedssirDiagnostics;
}

/** Turns the directions within their span so that slice means vary most along the first, as SIR's do. */
export function toEstimate(
  context: FitContext,
  { active, basis, kernel, converged, diagnostics }: SparseFit,
): Estimate<FedssirDiagnostics> {
  const { values, vectors } = whitenedEigen(kernel, basis);
  return {
    directions: loadingsOn({ active, basis: vectors }, context.columns),
    eigenvalues: values.map((value) => Math.max(0, value)),
    converged,
    diagnostics,
  };
}
