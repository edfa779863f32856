/** What limited-memory BFGS keeps of its last steps, and does with it. */
import { addScaled, scaled, type Dense } from '../../linalg/dense.js';
import { dot } from '../../linalg/vector.js';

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

/** The two loops. `solve` applies a rough inverse Hessian, and each pair must show a positive curvature. */
export function quasiNewtonStep(gradient: Dense, pairs: readonly Pair[], solve: (a: Dense) => Dense): Dense {
  const products = pairs.map(({ step, change }) => inner(step, change));
  let step = scaled(gradient, -1);
  const weights = pairs.map((pair, i) => {
    const weight = inner(pair.step, step) / products[i];
    step = addScaled(step, -weight, pair.change);
    return weight;
  });
  const latest = pairs.at(0)?.change;
  const spread = latest ? inner(latest, solve(latest)) : 0;
  step = scaled(solve(step), spread > 0 ? products[0] / spread : 1);
  for (let i = pairs.length - 1; i >= 0; i--)
    step = addScaled(step, weights[i] - inner(pairs[i].change, step) / products[i], pairs[i].step);
  return step;
}
