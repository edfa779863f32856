import { shrink } from '../../convex/gram-lasso.js';
import { at, tabulate } from '../../linalg/dense.js';
import type { Rule } from '../factors/problem.js';

/** The penalty `weight` · Σ|B|. The paper's scores have length 1 and ours variance 1, so its λ is `weight` / √n. */
export function lassoRule(weight: number): Rule {
  return {
    apply: (free, curvatures) => ({
      loadings: tabulate(free.rows, free.cols, (k, j) => shrink(at(free, k, j), weight / curvatures[j])),
    }),
    penalty: ({ data }) => weight * data.reduce((total, value) => total + Math.abs(value), 0),
  };
}
