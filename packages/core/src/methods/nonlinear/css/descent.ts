import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import {
  addScaled,
  addToDiagonal,
  dense,
  diagonal,
  scaleRows,
  type Dense,
} from '../../../math/linalg/dense.js';
import { apply, gram, multiply } from '../../../math/linalg/products.js';
import { lq } from '../../../math/linalg/qr.js';
import { dot, sum } from '../../../math/linalg/vector.js';
import { linearize, type Evaluation } from './evaluation.js';

const MIN_GAIN = 1e-4;
const MIN_LOSS = 1e-14;
const DAMPING = { first: 1, least: 1e-10, most: 1e8, fall: 3, rise: 4 };

export interface Descent {
  best: Evaluation;
  /** At the start, and after each accepted step. */
  losses: number[];
  iterations: number;
  converged: boolean;
}

/** Levenberg-Marquardt over subspaces, on the squared norm of R with its rows times `scales`. */
export async function descend(
  evaluate: (directions: Dense) => Promise<Evaluation>,
  start: Dense,
  scales: readonly number[],
  maxIterations: number,
): Promise<Descent> {
  const weigh = (matrix: Dense): Dense => scaleRows(matrix, scales);
  const lossOf = ({ residual }: Evaluation): number => sum(weigh(residual).data.map((value) => value ** 2));
  let best = await evaluate(start);
  const losses = [lossOf(best)];
  let [iterations, damping, converged] = [0, DAMPING.first, losses[0] < MIN_LOSS];
  while (!converged && iterations < maxIterations) {
    const { values, jacobian } = linearize(best, weigh);
    const curvature = gram(jacobian);
    const trace = sum(diagonal(curvature));
    if (trace === 0) return { best, losses, iterations, converged: true };
    const factor = cholesky(addToDiagonal(curvature, (damping * trace) / curvature.rows));
    const step = dense(start.rows, best.complement.rows, choleskySolve(factor, apply(jacobian, values)));
    const trial = await evaluate(lq(addScaled(best.directions, -1, multiply(step, best.complement))).basis);
    iterations++;
    const [before, after] = [dot(values, values), lossOf(trial)];
    if (after < before) {
      // Near a saddle the gains are small too, but they grow.
      const shrinking = before - after <= (losses.at(-2) ?? before) - before;
      best = trial;
      losses.push(after);
      damping = Math.max(DAMPING.least, damping / DAMPING.fall);
      converged = (shrinking && before - after < MIN_GAIN * before) || after < MIN_LOSS;
    } else {
      damping *= DAMPING.rise;
      converged = damping > DAMPING.most;
    }
  }
  return { best, losses, iterations, converged };
}
