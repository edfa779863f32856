/** What limited-memory BFGS keeps of its last steps, and does with it. */
import { dense, scaled, type Dense } from '../../../../math/linalg/dense.js';
import { dot } from '../../../../math/linalg/vector.js';
import { twoLoops } from '../../../../math/solvers/lbfgs.js';

const MEMORY = 20;

/** A step, and what it did to the gradient. */
export interface Pair {
  step: Dense;
  change: Dense;
}

export const inner = (a: Dense, b: Dense): number => dot(a.data, b.data);

/** The latest comes first. */
export function remembered(pairs: readonly Pair[], latest: Pair): Pair[] {
  return [latest, ...pairs.slice(0, MEMORY - 1)];
}

/** `solve` applies a rough inverse Hessian, and each pair must show a positive curvature. */
export function quasiNewtonStep(gradient: Dense, pairs: readonly Pair[], solve: (a: Dense) => Dense): Dense {
  const shaped = (values: Float64Array): Dense => dense(gradient.rows, gradient.cols, values);
  const latest = pairs.at(0);
  const spread = latest ? inner(latest.change, solve(latest.change)) : 0;
  const factor = latest && spread > 0 ? inner(latest.step, latest.change) / spread : 1;
  const flat = pairs.toReversed().map(({ step, change }) => ({ step: step.data, change: change.data }));
  return shaped(
    twoLoops(scaled(gradient, -1).data, flat, (rest) => scaled(solve(shaped(rest)), factor).data),
  );
}
