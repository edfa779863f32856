/** The model Θ = 1μ' + A B', with scores A of mean 0 and covariance I. Matrices hold one component a row. */
import { range } from '../../../../base/lists.js';
import { dense, row, symmetrized, type Dense } from '../../../../math/linalg/dense.js';
import { spectralMap, symmetricEigen } from '../../../../math/linalg/eigen.js';
import type { LinkName } from '../../../../math/special/cell-losses.js';
import type { Federation } from '../../../../protocol/federation.js';
import type { NullModel } from './null-model.js';
import type { FactorTable } from './site-state.js';
import { factorFinish } from './statistics.js';

/** The observed cells of a table. All losses are divided by its rows. */
export interface FactorProblem {
  federation: Federation;
  cells: FactorTable;
  /** The share of each column's cells that is observed. */
  observed: number[];
  /** Of the binary columns. */
  link: LinkName;
  nullModel: NullModel;
  /** Whether the Gaussian columns' common variance is estimated. Otherwise it is 1. */
  mixed: boolean;
  /** Names the next fit to the sites. */
  nextFit(): number;
}

/** How sparse loadings are made. */
export interface Rule {
  /**
   * The loadings B that minimise Σ c_j ‖B_j − free_j‖² / 2 plus the penalty. A rule that tightens from step to step
   * says how much the tightening can raise the objective, and whether there is more to come.
   */
  apply(free: Dense, curvatures: readonly number[], last?: Thresholded): Thresholded;
  penalty(loadings: Dense): number;
}

export interface Thresholded {
  loadings: Dense;
  tightening?: { steps: number; cost: number; done: boolean };
}

/** Scores of covariance I, as weights on the standardised columns, and their covariances with those columns. */
export interface Start {
  weights: Dense;
  covariances: Dense;
}

export interface Factors {
  intercepts: number[];
  loadings: Dense;
  /** Λ: the training scores minimise a row's loss plus a'Λa / 2. */
  scorePenalty: Dense;
  /** The negative log-likelihood, but for terms without parameters. */
  loss: number;
  /** The loss and the penalty. */
  objective: number;
  /** Of the Gaussian columns. */
  variance: number;
  iterations: number;
  converged: boolean;
}

/** Eigenvalues below this share of the largest belong to components that have vanished. */
export const VANISHED = 1e-12;

export function inverseRoot(matrix: Dense): Dense {
  const eigen = symmetricEigen(symmetrized(matrix));
  const least = Math.max(0, VANISHED * eigen.values[0]);
  return spectralMap(eigen, (value) => (value > least ? 1 / Math.sqrt(value) : 0));
}

export function liveComponents(loadings: Dense): number[] {
  return range(loadings.rows).filter((k) => row(loadings, k).some((value) => value !== 0));
}

/** Frees the sites' state of a fit, and gives its Λ. `weights` has one for each column's residuals. */
export async function finishFit(
  { federation }: FactorProblem,
  fit: number,
  rank: number,
  weights: number[],
): Promise<Dense> {
  return symmetrized(dense(rank, rank, await federation.sum(factorFinish, { fit, rank, weights })));
}
