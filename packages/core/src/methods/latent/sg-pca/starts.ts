import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import type { FamilyName } from '../../../math/special/families.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { Descent } from '../shared/factors/descent.js';
import { nullModel } from '../shared/factors/null-model.js';
import type { Factors, Problem, Start } from '../shared/factors/problem.js';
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
  problem: Problem,
  standardized: Spectrum,
): Promise<Spectrum> {
  const dispersions = nullModel(problem).columns.map(({ dispersion }) => dispersion);
  const largest = dispersions.reduce((a, b) => Math.max(a, b));
  const emphasis = dispersions.map((dispersion) => Math.sqrt(dispersion / largest));
  const { length } = standardized.values;
  const found = await leadingSpectrum(problem, length, Random.seeded(seed, 'counts'), emphasis);
  return found.values.length === length ? found : standardized;
}

export async function bestOfRandomStarts(
  context: FitContext,
  problem: Problem,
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
  const byObjective = (a: Descent, b: Descent): number => a.objective - b.objective;
  descents.sort(byObjective);
  const fits = await Promise.all(
    descents.map(async (descent, i) => (i < pursued ? await descent.run(limit) : descent).finish()),
  );
  return fits[descents.indexOf(descents.slice(0, pursued).sort(byObjective)[0])];
}
