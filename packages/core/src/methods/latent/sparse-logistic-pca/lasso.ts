import { usedColumns } from '../../../math/linalg/columns.js';
import { mapByColumn } from '../../../math/linalg/entrywise.js';
import { absoluteSum, shrink, sum } from '../../../math/linalg/vector.js';
import { tuningOf, type Trial, type Tuning } from '../../../toolkit/tune.js';
import { liveComponents, type FactorProblem, type Factors, type Rule } from '../shared/factors/problem.js';
import { ridgePenalty } from '../shared/factors/ridge.js';
import { criterion } from '../shared/factors/setup.js';

/** The penalty `weight` · Σ|B|, and a ridge. The paper's scores have length 1 and ours variance 1, so its λ is `weight` / √n. */
export function lassoRule(weight: number, ridges: readonly number[]): Rule {
  return {
    apply: (free, curvatures) => ({
      loadings: mapByColumn(
        free,
        (value, j) => shrink(curvatures[j] * value, weight) / (curvatures[j] + ridges[j]),
      ),
    }),
    penalty: (loadings) => weight * absoluteSum(loadings.data) + ridgePenalty(loadings, ridges),
  };
}

/** Penalties are {@link noisePenalty} times these powers of the ratio, in these batches. */
const RATIO = 1.5;
const BATCHES = [
  [4, 3, 2, 1],
  [0, -1],
  [-2, -3, -4],
];

/** The penalty whose threshold is one standard deviation of a loading that is only noise. */
function noisePenalty(problem: FactorProblem): number {
  const variances = problem.nullModel.columns.map(({ spread }, j) => problem.observed[j] * spread ** 2);
  return Math.sqrt(sum(variances) / variances.length) / problem.cells.total;
}

/** Where ranks are compared: the least penalty of the first batch. */
export function rankPenalty(problem: FactorProblem): number {
  return RATIO * noisePenalty(problem);
}

/**
 * The penalty of least BIC among those that keep the most components. Below the noise BIC often goes on falling, as the
 * logits of a few columns grow until the scores separate them. So the search goes there only to keep a component, or if
 * it is `deep` and its smallest penalty is the best.
 */
export async function choosePenalty(
  problem: FactorProblem,
  fitAt: (rho: number) => Promise<Factors>,
  { deep, fine, keepRank }: { deep: boolean; fine: boolean; keepRank: boolean },
): Promise<{ fit: Factors; rho: number; tuning?: Tuning }> {
  const rows = problem.cells.total;
  const tried: (Trial & { fit: Factors; rank: number })[] = [];
  const extend = async (penalties: number[]): Promise<(typeof tried)[number]> => {
    const fits = await Promise.all(penalties.map(fitAt));
    fits.forEach((fit, i) => {
      const rank = Math.min(liveComponents(fit.loadings).length, keepRank ? Infinity : 1);
      const score = criterion(fit, rows, Math.log(rows));
      tried.push({ value: penalties[i], score, selected: usedColumns(fit.loadings).length, fit, rank });
    });
    return tried.toSorted((a, b) => b.rank - a.rank || a.score - b.score)[0];
  };
  const unit = noisePenalty(problem);
  const [first, ...later] = BATCHES.map((steps) => steps.map((step) => unit * RATIO ** step));
  let best = await extend(first);
  for (const penalties of later) {
    const short = best.rank < (keepRank ? best.fit.loadings.rows : 1);
    if (short || (deep && best === tried.at(-1))) best = await extend(penalties);
  }
  if (fine) best = await extend([2, 1, -1, -2].map((thirds) => best.value * RATIO ** (thirds / 3)));
  tried.sort((a, b) => b.value - a.value);
  return { fit: best.fit, rho: best.value, tuning: tuningOf('rho', 'BIC', tried, best) };
}
