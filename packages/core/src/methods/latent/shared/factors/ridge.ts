/**
 * Every row has its own scores, so without a ridge a weak component gains more by fitting one column exactly than by
 * fitting what the columns share. Neither a lasso nor a cap prevents that.
 */
import * as z from 'zod';
import { row, type Dense } from '../../../../math/linalg/dense.js';
import { clamp, sum } from '../../../../math/linalg/vector.js';
import { numberOrAuto } from '../../../../toolkit/options.js';
import type { FactorProblem } from './problem.js';
import type { Spectrum } from './spectrum.js';

export const ridgeOption = numberOrAuto(
  z.number().min(0),
  'a number of at least 0',
  "the ridge penalty on a column's loadings, as a multiple of its variance; auto is larger for weaker components, and 0 gives the paper's estimator",
);

/** Keeps the logits of separable columns finite, and the fit short. */
const MIN_RIDGE = 0.02;
const MAX_RIDGE = 0.5;

/**
 * A rule of thumb: 1 / λ², for the weakest component's eigenvalue λ in the correlation matrix. Near λ = 2 it shrinks
 * as probabilistic PCA does, and it spares strong components. Counts that vary beyond their law need less.
 */
export function ridgeAt(
  ridge: number | 'auto',
  problem: FactorProblem,
  { values, vectors }: Spectrum,
  rank: number,
): number {
  if (ridge !== 'auto') return ridge;
  const { columns } = problem.nullModel;
  const dispersion = sum(row(vectors, rank - 1).map((value, j) => value ** 2 * columns[j].dispersion));
  return clamp(values[rank - 1] ** -2, MIN_RIDGE, MAX_RIDGE) / dispersion;
}

/** For the penalty Σ ridges_j ‖B_j‖² / 2. */
export function columnRidges(problem: FactorProblem, ridge: number): number[] {
  return problem.nullModel.columns.map(({ information }, j) => ridge * problem.observed[j] * information);
}

export function ridgePenalty({ data, cols }: Dense, ridges: readonly number[]): number {
  return data.reduce((total, value, i) => total + ridges[i % cols] * value ** 2, 0) / 2;
}
