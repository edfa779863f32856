import { usedColumns } from '../../../math/linalg/columns.js';
import { sum } from '../../../math/linalg/vector.js';
import type { Tuning } from '../../../toolkit/tune.js';
import { nullModel } from '../shared/factors/null-model.js';
import { liveComponents, type Factors, type Problem } from '../shared/factors/problem.js';
import { criterion } from '../shared/factors/setup.js';

/** Penalties are {@link noisePenalty} times these powers of the ratio, in these batches. */
const RATIO = 1.5;
const BATCHES = [
  [4, 3, 2, 1],
  [0, -1],
  [-2, -3, -4],
];

/** The penalty whose threshold is one standard deviation of a loading that is only noise. */
function noisePenalty(problem: Problem): number {
  const variances = nullModel(problem).columns.map(({ spread }, j) => problem.observed[j] * spread ** 2);
  return Math.sqrt(sum(variances) / variances.length) / problem.cells.total;
}

/** Where ranks are compared: the least penalty of the first batch. */
export function rankPenalty(problem: Problem): number {
  return RATIO * noisePenalty(problem);
}

interface PenaltyChoice {
  fit: Factors;
  tuning: Tuning;
}

/**
 * The penalty of least BIC among those that keep the most components. Below the noise BIC often goes on falling, as the
 * logits of a few columns grow until the scores separate them. So the search goes there only to keep a component, or if
 * it is `deep` and its smallest penalty is the best.
 */
export async function choosePenalty(
  problem: Problem,
  fitAt: (rho: number) => Promise<Factors>,
  { deep, fine, keepRank }: { deep: boolean; fine: boolean; keepRank: boolean },
): Promise<PenaltyChoice> {
  const rows = problem.cells.total;
  const tried: { rho: number; fit: Factors; score: number; rank: number }[] = [];
  const extend = async (penalties: number[]): Promise<(typeof tried)[number]> => {
    const fits = await Promise.all(penalties.map(fitAt));
    fits.forEach((fit, i) => {
      const rank = Math.min(liveComponents(fit.loadings).length, keepRank ? Infinity : 1);
      tried.push({ rho: penalties[i], fit, score: criterion(fit, rows, Math.log(rows)), rank });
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
  if (fine) best = await extend([2, 1, -1, -2].map((thirds) => best.rho * RATIO ** (thirds / 3)));
  const points = tried.map(({ rho, score, fit }) => ({
    value: rho,
    score,
    selected: usedColumns(fit.loadings).length,
  }));
  return {
    fit: best.fit,
    tuning: {
      parameter: 'rho',
      criterion: 'BIC',
      chosen: best.rho,
      points: points.sort((a, b) => b.value - a.value),
    },
  };
}
