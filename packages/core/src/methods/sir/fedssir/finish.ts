import { transpose, type Dense } from '../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../math/linalg/eigen.js';
import { congruence, crossProduct, multiply } from '../../../math/linalg/products.js';
import type { PooledLink } from '../../../model/link.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { loadingsOn, type Directions } from './directions.js';

export interface FedssirDiagnostics {
  /** How many sites voted for each K. */
  votes?: number[];
  /** What refined the convex program's columns, and the evidence for each further direction. */
  refinement?: 'link' | 'slices';
  evidence?: { dimension: number; selected: number; deviance: number; margin: number }[];
  /** What held-out error chose from. `lead` is over the first, in standard errors. */
  candidates?: {
    kind: 'sparse' | 'shrunken';
    dimension: number;
    selected: number;
    error: number;
    lead: number;
    chosen: boolean;
  }[];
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
  link?: PooledLink;
  /** Of the refits in which each active column was chosen. */
  shares?: number[];
  converged: boolean;
  diagnostics: FedssirDiagnostics;
}

/** Turns the directions within their span so that slice means vary most along the first, as SIR's do. */
export function toEstimate(
  context: FitContext,
  { active, basis, kernel, link, shares, converged, diagnostics }: SparseFit,
): Estimate<FedssirDiagnostics> {
  const { values, vectors: turn } = symmetricEigen(congruence(basis, kernel));
  return {
    directions: loadingsOn({ active, basis: multiply(turn, basis) }, context.columns),
    link: link && { ...link, toKept: link.toKept ? crossProduct(link.toKept, turn) : transpose(turn) },
    eigenvalues: values.map((value) => Math.max(0, value)),
    stability: shares && new Map(active.map((column, j) => [column, shares[j]])),
    converged,
    diagnostics,
  };
}
