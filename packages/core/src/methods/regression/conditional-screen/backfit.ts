/** The screen's pilot: a ridge fit of each block of columns in turn, with the other blocks' fits as an offset. */
import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import { addToDiagonal, row, submatrix } from '../../../math/linalg/dense.js';
import { axpy } from '../../../math/linalg/vector.js';
import type { Correlations } from '../shared/conditional/likelihood.js';
import type { NewtonFit } from '../shared/conditional/penalized-newton.js';
import { penaltyOn, solve, type Pilot, type RegressionProblem } from '../shared/conditional/problem.js';

const [LINEAR_RIDGE, LINEAR_SWEEPS] = [1e-6, 5];
/** A block has nearly as many columns as there are rows, and would separate any classes. */
const GENERALIZED_RIDGE = 0.01;
/** The weights are a small power of the coefficients, so rough ones will do. */
const TOLERANCE = 1e-2;

export function backfitLinear({ matrix, withResponse }: Correlations, blocks: readonly number[][]): Pilot {
  const factors = blocks.map((block) => cholesky(addToDiagonal(submatrix(matrix, block), LINEAR_RIDGE)));
  const [coefficients, score] = [new Float64Array(matrix.rows), withResponse.slice()];
  for (let sweep = 0; sweep < LINEAR_SWEEPS; sweep++) {
    blocks.forEach((block, b) => {
      const pull = Float64Array.from(block, (j) => score[j] - LINEAR_RIDGE * coefficients[j]);
      choleskySolve(factors[b], pull).forEach((step, a) => {
        coefficients[block[a]] += step;
        axpy(score, -step, row(matrix, block[a]));
      });
    });
  }
  return { coefficients, converged: true };
}

/** One sweep, from the fit on the condition. */
export async function backfitGeneralized(
  problem: RegressionProblem,
  start: NewtonFit,
  blocks: readonly number[][],
): Promise<Pilot> {
  let [fit, converged] = [start, true];
  for (const block of blocks) {
    const penalty = penaltyOn(problem, block);
    for (const j of block) penalty.ridges[j] = GENERALIZED_RIDGE / problem.likelihood.unit;
    fit = await solve(problem, fit.point, penalty, { tolerance: TOLERANCE });
    converged &&= fit.converged;
  }
  return { coefficients: fit.coefficients, converged };
}
