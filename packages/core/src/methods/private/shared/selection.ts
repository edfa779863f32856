/** Sparse fits: columns join in waves, each ranked against what the last fit left unexplained. */
import { range } from '../../../base/lists.js';
import { at, diagonal, row, toRows } from '../../../math/linalg/dense.js';
import { crossProduct } from '../../../math/linalg/products.js';
import { argmin, clamp, descendingOrder, sum } from '../../../math/linalg/vector.js';
import { chiSquareCritical } from '../../../math/special/distributions.js';
import type { Curator, Selection } from '../../../privacy/curator.js';
import type { Candidates, PrivateRanking } from '../../../privacy/statistic.js';
import type { PrivateContext } from '../../../toolkit/method.js';
import { noisyMoments, without, type NoisyMoments } from './moments.js';
import type { PrivateSlices } from './slices.js';
import type { Solution, Solver } from './solution.js';
import { association, spread } from './statistics/rankings.js';
import { weightSums, type Weights } from './statistics/weights.js';

export const SELECTION_STATISTICS = [association, weightSums];

const WAVES = 3;
/** Shares of the budget: for all picks, for a single wave of them, and for each column of a fit between waves. */
const PICKS = 0.4;
const SINGLE_WAVE = 0.6;
const INTERIM = 0.05;
/** Shares of the budget for the mean of the residuals, and of what is left for one closer look. */
const CENTRING = { least: 0.002, most: 0.02 };
const CLOSER_LOOK = 0.4;
/** The levels at which a column must matter to be kept: between waves, and at the end. */
const KEEP = { interim: 0.1, last: 0.05 };
/** Weights reach ±1 at a third of a standard deviation. Near signs, they say most for their sensitivity. */
const SHARPNESS = 3;
const MAX_CONTRASTS = 6;
/** Keeps a residual's scale finite as an eigenvalue nears 1. */
const MAX_EIGENVALUE = 0.95;
/** A normal column's mean absolute deviation, in standard deviations. */
const NORMAL_SPREAD = 0.8;

/**
 * Drops the column whose loadings are least distinct from zero, and solves again, until all that are left matter.
 * Columns were picked for how they look in this sample, so its part of the test is corrected for all candidates.
 */
function prune(
  { columns, dimension }: PrivateContext,
  solve: Solver,
  moments: NoisyMoments,
  level: number,
): Solution {
  for (let solution = solve(moments, dimension); ;) {
    const { directions, variances } = solution;
    const [places, axes] = [range(directions.cols), range(directions.rows)];
    if (places.length <= axes.length) return solution;
    const [once, amongAll] = [level, level / columns.length].map((tail) =>
      chiSquareCritical(tail, axes.length),
    );
    const bar = (k: number, j: number): number =>
      once * at(variances.noise, k, j) + amongAll * at(variances.sampling, k, j) + Number.MIN_VALUE;
    const evidence = places.map((j) => sum(axes.map((k) => at(directions, k, j) ** 2 / bar(k, j))));
    const weakest = argmin(evidence);
    if (evidence[weakest] > 1) return solution;
    solution = solve(without(solution.moments, weakest), dimension);
  }
}

/** Splits of the slices in two: at the quartiles and around the middle, or each large class against the rest. */
function sliceContrasts({ slicing, shares, ordered }: PrivateSlices): Weights {
  const ends = range(shares.length - 1).map((h) => sum(shares.slice(0, h + 1)));
  const [lower, middle, upper] = [0.25, 0.5, 0.75].map((share) =>
    argmin(ends.map((end) => Math.abs(end - share))),
  );
  const runs = ordered
    ? [
        [0, middle],
        [0, lower],
        [0, upper],
        [lower + 1, upper],
      ]
    : descendingOrder(shares)
        .slice(0, shares.length === 2 ? 1 : MAX_CONTRASTS)
        .map((h) => [h, h]);
  const values = [...new Map(runs.map((run) => [String(run), run])).values()]
    .filter(([first, last]) => first <= last)
    .map(([first, last]) => shares.map((_, h) => (h >= first && h <= last ? 1 : -1)));
  return {
    slicing,
    values,
    scores: { columns: [], center: [], transform: values.map(() => []) },
    offsets: values.map((signs) => clamp(sum(signs.map((sign, h) => sign * shares[h])), -1, 1)),
  };
}

/** For SIR, what each score's slice mean has beyond its regression on the columns; for PCA, the scores themselves. */
function residuals({ moments, directions, eigenvalues }: Solution, { slicing }: PrivateSlices): Weights {
  const sliced = moments.shares.length > 1;
  const means = crossProduct(directions, moments.sliceMeans);
  const parts = toRows(directions)
    .slice(0, MAX_CONTRASTS)
    .map((direction, k) => {
      const value = sliced ? clamp(eigenvalues[k], 1e-6, MAX_EIGENVALUE) : 1;
      const factor = SHARPNESS / Math.sqrt(sliced ? value * (1 - value) : eigenvalues[k]);
      return {
        values: Array.from(row(means, k), (mean) => factor * mean),
        loadings: direction.map((loading) => factor * value * loading),
      };
    });
  return {
    slicing,
    values: parts.map(({ values }) => values),
    scores: {
      columns: moments.columns,
      center: moments.mean,
      transform: parts.map(({ loadings }) => loadings),
    },
  };
}

/** Weights that do not add up to zero would give every column a high score. */
async function centered(curator: Curator, weights: Weights, budget: number): Promise<Weights> {
  const { rows } = curator;
  const rho = clamp(
    (2 * weights.values.length) / (rows / 50) ** 2,
    CENTRING.least * budget,
    CENTRING.most * budget,
  );
  const { values } = await curator.release('mean residual', weightSums, weights, rho);
  return { ...weights, offsets: Array.from(values, (total) => clamp(total / rows, -1, 1)) };
}

/** Ranks these columns by their association with the weights or, without any, by their variance. */
function rank(
  curator: Curator,
  columns: number[],
  weights: Weights | undefined,
): {
  select(selection: Selection): Promise<number[]>;
  lead(selection: Selection): number;
} {
  const [ranking, params]: [PrivateRanking<Candidates>, Candidates & { weights?: Weights }] = weights
    ? [association, { columns, weights }]
    : [spread, { columns }];
  return {
    select: (selection) => curator.select('selection', ranking, params, selection),
    lead: (selection) => curator.lead(ranking, params, selection),
  };
}

interface SparseSolution extends Solution {
  /** The lead that a column needed to be picked, as a share of the highest score that it could have. */
  blur: number;
}

/** Spends `rho` on a fit with at most `sparsity` columns. */
export async function sparseSolution(
  context: PrivateContext,
  solve: Solver,
  slices: PrivateSlices,
  sparsity: number,
  rho: number,
): Promise<SparseSolution> {
  const { curator, columns, dimension } = context;
  const keep = curator.left - rho;
  const sliced = slices.shares.length > 1;
  const fit = async (held: number[], cost: number, level: number): Promise<Solution> =>
    prune(context, solve, await noisyMoments(curator, slices, cost)(held), level);
  const finish = async (held: number[], lead: number): Promise<SparseSolution> => {
    const solution = await fit(held, curator.left - keep, KEEP.last);
    // PCA's first picks go by the spread, which is below the standard deviation.
    const highest = sliced
      ? 1
      : NORMAL_SPREAD * Math.sqrt(Math.max(...diagonal(solution.moments.covariance)));
    return { ...solution, blur: lead / (curator.rows * highest) };
  };
  if (columns.length <= sparsity) return finish(columns, 0);

  context.stage('selecting columns');
  const picks = Math.max(dimension === 'auto' ? 1 : dimension, Math.ceil(sparsity / WAVES));
  const wave = { picks, rho: (PICKS * rho) / WAVES };
  const first = rank(curator, columns, sliced ? sliceContrasts(slices) : undefined);
  // Noise at the sites falls on every column's score. Where it would hide the best in one wave, all picks share one.
  if (curator.terms.noise === 'sites' && first.lead(wave) > curator.rows / (sliced ? 3 : 12)) {
    const single = { picks: sparsity, rho: SINGLE_WAVE * rho };
    const interim = await fit(await first.select(single), (curator.left - keep) / 2, KEEP.interim);
    return finish(interim.moments.columns, first.lead(single));
  }

  let held = await first.select(wave);
  for (let count = 2; count <= WAVES && held.length < sparsity; count++) {
    const interim = await fit(held, INTERIM * Math.min(held.length, 3) * rho, KEEP.interim);
    held = interim.moments.columns;
    // Without a given K, a direction that the first columns miss must still be able to bring its own.
    const wide = dimension === 'auto' && sliced ? solve(interim.moments, MAX_CONTRASTS) : interim;
    const rest = columns.filter((column) => !held.includes(column));
    const ranked = rank(curator, rest, await centered(curator, residuals(wide, slices), rho));
    // The tail of Kolmogorov's statistic.
    const chanceScore = Math.sqrt(2 * curator.rows * Math.log(2 * rest.length));
    const joining = await ranked.select({
      ...wave,
      picks: Math.min(count === WAVES ? Infinity : picks, sparsity - held.length),
      chanceScore,
    });
    // K columns give their span without a fit, so the budget is better spent on one closer look.
    if (joining.length === 0 && held.length === interim.directions.rows)
      return finish(
        [
          ...held,
          ...(await ranked.select({ picks: 1, rho: CLOSER_LOOK * (curator.left - keep), chanceScore })),
        ],
        first.lead(wave),
      );
    if (joining.length === 0) break;
    held = [...held, ...joining];
  }
  return finish(held, first.lead(wave));
}
