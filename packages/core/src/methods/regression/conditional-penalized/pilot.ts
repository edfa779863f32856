import { lbfgs, type Smooth } from '../../../math/solvers/lbfgs.js';
import { MAX_DENSE_COLUMNS } from '../shared/conditional/likelihood.js';
import { isTall } from '../shared/conditional/path.js';
import { penaltyOn, solve, type Pilot, type Problem } from '../shared/conditional/problem.js';

const [TALL_RIDGE, WIDE_RIDGE] = [1e-3, 0.1];
/** The pilot of a wide table takes a round a step, and a rough one gives good enough weights. */
const WIDE_TOLERANCE = 1e-4;

/** A ridge fit on all columns, which spares those in the condition. */
export async function pilotFit(problem: Problem): Promise<Pilot> {
  const { likelihood, columns, free, candidates, origin, maxIterations } = problem;
  const penalty = penaltyOn(problem, [...free, ...candidates]);
  const { weights, ridges } = penalty;
  for (const j of candidates) ridges[j] = isTall(problem, columns.length) ? TALL_RIDGE : WIDE_RIDGE;
  if (columns.length <= MAX_DENSE_COLUMNS) return solve(problem, origin, penalty);

  const evaluate: Smooth = async (at) => {
    const { loss, score } = await likelihood.loss(at, [columns.length]);
    return {
      value: at.reduce((total, value, j) => total + (ridges[j] * value ** 2) / 2, loss),
      gradient: at.map((value, j) => (weights[j] === 0 ? ridges[j] * value - score[j] : 0)),
    };
  };
  const { minimum, converged } = await lbfgs(evaluate, origin.coefficients, WIDE_TOLERANCE, maxIterations);
  return { coefficients: minimum, converged };
}
