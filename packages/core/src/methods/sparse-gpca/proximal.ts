import { tangentThreshold } from '../../convex/tangent-threshold.js';
import { addScaled, dense, row, rowRange, scaled, stack, type Dense } from '../../linalg/dense.js';
import { evaluate, sizeOf, type Evaluated, type Problem, type Solution } from '../gpca/problem.js';
import { acrossLoadings, moved, stiffness } from '../gpca/steps.js';
import type { Penalty } from './penalty.js';

const TOLERANCE = 1e-9;
const SHORTEST = 2 ** -40;

export function interceptStep(
  { mainEffects }: Problem,
  { loadings, slopes }: Evaluated,
  hessian: Dense,
): Dense {
  if (!mainEffects) return dense(1, slopes.cols);
  return scaled(dense(1, slopes.cols, acrossLoadings(loadings, row(slopes, 0), row(hessian, 0))), -1);
}

/** The step to the least of the penalty plus a quadratic, pushed on by `drift`; and the loadings that it leaves. */
function proximalStep(
  problem: Problem,
  point: Evaluated,
  penalty: Penalty,
  hessian: Dense,
  drift: Dense,
): { step: Dense; sparse: Dense; size: number } {
  const { loadings, slopes } = point;
  const { rows, cols } = loadings;
  const entries = (entry: (value: number, i: number) => number): Dense =>
    dense(rows, cols, loadings.data.map(entry));
  const sparse = tangentThreshold({
    basis: loadings,
    target: entries(
      (value, i) => value + drift.data[cols + i] - slopes.data[cols + i] / hessian.data[cols + i],
    ),
    stiffness: rowRange(hessian, 1, rows + 1),
    weights: entries((value) => penalty.slope(value)),
  });
  const shift = addScaled(interceptStep(problem, point, hessian), 1, rowRange(drift, 0, 1));
  const step = stack(shift, addScaled(sparse, -1, loadings));
  return {
    step,
    sparse,
    size: step.data.reduce((total, value, i) => total + hessian.data[i] * value * value, 0),
  };
}

/** Proximal gradient steps with momentum, each of which lowers the objective. A trial takes one round. */
export async function proximalDescent(
  problem: Problem,
  start: Evaluated,
  penalty: Penalty,
): Promise<Solution> {
  const objective = ({ loss, loadings }: Evaluated): number => loss + penalty.total(loadings);
  const still = scaled(start.slopes, 0);
  let [point, last, length, run, iterations] = [start, still, 1, 0, 0];
  for (;;) {
    const hessian = scaled(stiffness(problem, point), 1 / length);
    const plain = proximalStep(problem, point, penalty, hessian, still);
    const converged = plain.size / length < TOLERANCE * sizeOf(problem, point.loss);
    if (converged || iterations === problem.maxIterations || length < SHORTEST) {
      // Making rows orthonormal fills in zeros, by the square of the last step.
      const data = point.loadings.data.map((value, i) => (plain.sparse.data[i] === 0 ? 0 : value));
      const found = await evaluate(problem, { ...point, loadings: { ...point.loadings, data } });
      return { ...found, iterations, converged };
    }
    const { step, size } =
      run === 0 ? plain : proximalStep(problem, point, penalty, hessian, scaled(last, run / (run + 3)));
    const trial = await evaluate(problem, moved(point, step, 1));
    if (objective(trial) <= objective(point) - 1e-4 * size) {
      [point, last] = [trial, step];
      length *= 1.1;
      run++;
      iterations++;
    } else {
      length *= run === 0 ? 0.5 : 0.7;
      run = 0;
    }
  }
}
