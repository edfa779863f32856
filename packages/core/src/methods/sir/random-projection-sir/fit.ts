import { counted, InputError } from '../../../base/errors.js';
import { at, dense } from '../../../math/linalg/dense.js';
import { checkRank } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import type { DimensionTest } from '../../../toolkit/selectors/tests.js';
import { checkDimension, pooledSlices } from '../../../toolkit/slicing.js';
import { sumMoments } from './moments.js';
import type { ProjectionOptions } from './options.js';
import { rankColumns, type Ranking } from './search.js';
import { testFurtherDirection, tuneSparsity } from './selection.js';
import { checkOptions, sizesOf, type Sizes } from './sizes.js';
import { SubsetSolver, type Moments } from './subsets.js';

const MAX_IMPORTANT = 50;

interface Search {
  dimension: number;
  ranking: Ranking;
  tests?: DimensionTest[];
}

/** Searches for one direction more, until the test finds none. */
function searchDimensions({ rows, seed }: FitContext, moments: Moments, sizes: Sizes, level: number): Search {
  const most = sizes.maxSparsity;
  const tests: DimensionTest[] = [];
  let found = { dimension: 0, ranking: rankColumns(moments, sizes, 1, seed) };
  let inUse: number[] = [];
  for (let dimension = 1; dimension <= sizes.maxDimension; dimension++) {
    const ranking = dimension === 1 ? found.ranking : rankColumns(moments, sizes, dimension, seed);
    const columns = new SubsetSolver(moments, most).independent(ranking.order);
    if (columns.length < dimension) break;
    const test = testFurtherDirection(moments, { inUse, order: ranking.order, most }, dimension - 1, rows);
    tests.push(test);
    if (test.pValue > level) break;
    found = { dimension, ranking };
    inUse = columns.slice(0, tuneSparsity(moments, columns, dimension, rows, 'bic').chosen);
  }
  return { ...found, tests };
}

function refit(
  context: FitContext,
  moments: Moments,
  { dimension, ranking }: Search,
  { sparsity, tune = 'bic' }: ProjectionOptions,
  sizes: Sizes,
): Estimate {
  const most = typeof sparsity === 'number' ? sparsity : sizes.maxSparsity;
  const solver = new SubsetSolver(moments, most);
  const best = solver.independent(ranking.order);
  checkRank(dimension, best.length);
  if (typeof sparsity === 'number' && best.length < sparsity) {
    throw new InputError(
      'bad-option',
      `The option "sparsity" is ${sparsity}, but the ranked columns span only ${counted(best.length, 'dimension')}. Lower it.`,
    );
  }
  const tuning =
    typeof sparsity === 'number' ? undefined : tuneSparsity(moments, best, dimension, context.rows, tune);
  if (tuning?.chosen === most && most < context.columns.length - context.redundantLevels) {
    context.notice(
      `The criterion kept ${counted(most, 'column')}, the most that it tried. Either more of them matter, and ` +
        '"maxSparsity" should be higher, or the signal is too weak to tell.',
    );
  }
  const { columns, values, vectors } = solver.solve(best.slice(0, tuning?.chosen));
  const directions = dense(dimension, context.columns.length);
  for (let k = 0; k < dimension; k++)
    columns.forEach((column, j) => (directions.data[k * directions.cols + column] = at(vectors, k, j)));
  const eigenvalues = values.subarray(0, moments.factor.cols - 1);
  return { directions, eigenvalues, converged: true, diagnostics: { tuning } };
}

export async function fit(context: FitContext, options: ProjectionOptions): Promise<Estimate> {
  const { columns, dimension, names, seed } = context;
  checkRank(dimension, columns.length);
  checkOptions(context, options);
  const slicing = await pooledSlices(context, options);
  checkDimension(context, slicing);
  const sizes = sizesOf(context, slicing.counts.length, options);
  const moments = await sumMoments(context, slicing, options.kernel);
  const search: Search =
    dimension === 'auto'
      ? searchDimensions(context, moments, sizes, options.level)
      : { dimension, ranking: rankColumns(moments, sizes, dimension, seed) };
  const { order, weights } = search.ranking;
  const diagnostics = {
    sliceCounts: slicing.counts,
    tests: search.tests,
    importance: order.slice(0, MAX_IMPORTANT).map((j) => ({ column: names[j], score: weights[j] })),
  };
  if (search.dimension === 0) {
    context.notice(
      'The best columns explain no more than a search among unrelated ones could. Set the dimension to fit them anyway.',
    );
    return { directions: dense(0, columns.length), eigenvalues: [], converged: true, diagnostics };
  }
  const estimate = refit(context, moments, search, options, sizes);
  return { ...estimate, diagnostics: { ...diagnostics, ...estimate.diagnostics } };
}
