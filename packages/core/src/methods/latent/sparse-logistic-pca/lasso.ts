import { at, tabulate } from '../../../math/linalg/dense.js';
import { shrink, sum } from '../../../math/linalg/vector.js';
import type { Rule } from '../shared/factors/problem.js';
import { ridgePenalty } from '../shared/factors/ridge.js';

/** The penalty `weight` · Σ|B|, and a ridge. The paper's scores have length 1 and ours variance 1, so its λ is `weight` / √n. */
export function lassoRule(weight: number, ridges: readonly number[]): Rule {
  return {
    apply: (free, curvatures) => ({
      loadings: tabulate(
        free.rows,
        free.cols,
        (k, j) => shrink(curvatures[j] * at(free, k, j), weight) / (curvatures[j] + ridges[j]),
      ),
    }),
    penalty: (loadings) => weight * sum(loadings.data.map(Math.abs)) + ridgePenalty(loadings, ridges),
  };
}
