import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import { mapByColumn } from '../../../math/linalg/entrywise.js';
import { argmin } from '../../../math/linalg/vector.js';
import type { FamilyName } from '../../../math/special/families.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Descent } from '../shared/factors/descent.js';
import type { FactorProblem, Factors, Start } from '../shared/factors/problem.js';
import { leadingSpectrum, randomStart, type Spectrum } from '../shared/factors/spectrum.js';
import { cellsOf } from '../shared/latent.js';

/** The paper's numbers of random starts, and of those that go on after their first steps. */
const STARTS: Record<FamilyName, [number, number]> = {
  gaussian: [10, 2],
  bernoulli: [20, 3],
  poisson: [30, 5],
};
const FIRST_STEPS = 3;

/**
 * The components of the Pearson residuals. A count column with large loadings varies far beyond its mean, which
 * standardising hides. Where a few columns drown the rest, the standardised components stay.
 */
export async function countSpectrum(
  { seed }: FitContext,
  problem: FactorProblem,
  standardized: Spectrum,
): Promise<Spectrum> {
  const dispersions = problem.nullModel.columns.map(({ dispersion }) => dispersion);
  const largest = dispersions.reduce((a, b) => Math.max(a, b));
  const emphasis = dispersions.map((dispersion) => Math.sqrt(dispersion / largest));
  const { length } = standardized.values;
  const found = await leadingSpectrum(problem, length, Random.seeded(seed, 'counts'), emphasis);
  return found.values.length === length ? found : standardized;
}

export async function bestOfRandomStarts(
  context: FitContext,
  problem: FactorProblem,
  rank: number,
  begin: (start: Start) => Descent,
  limit: number,
): Promise<Factors> {
  const [drawn, pursued] = STARTS[cellsOf(context).family];
  const descents = await Promise.all(
    range(drawn).map(async (i) => {
      const start = await randomStart(problem, rank, Random.seeded(context.seed, `start ${i}`));
      return begin(start).run(Math.min(FIRST_STEPS, limit));
    }),
  );
  descents.sort((a, b) => a.objective - b.objective);
  const fits = await Promise.all(
    descents.map(async (descent, i) => (i < pursued ? await descent.run(limit) : descent).finish()),
  );
  return fits[argmin(fits.slice(0, pursued).map(({ objective }) => objective))];
}

/** The same starting scores, for columns with other scales. */
export function rescaled({ weights, covariances }: Start, from: FactorProblem, to: FactorProblem): Start {
  const ratios = to.cells.scales.map((scale, j) => scale / from.cells.scales[j]);
  return {
    weights: mapByColumn(weights, (value, j) => value * ratios[j]),
    covariances: mapByColumn(covariances, (value, j) => value / ratios[j]),
  };
}
