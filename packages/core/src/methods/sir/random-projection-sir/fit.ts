import { counted } from '../../../base/errors.js';
import { spreadOver } from '../../../math/linalg/columns.js';
import { addScaled, at, rowRange, tabulate, unpackTriangle } from '../../../math/linalg/dense.js';
import { gram } from '../../../math/linalg/products.js';
import { checkRank, covariance } from '../../../toolkit/covariance.js';
import type { Estimate, FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { testInTurn, type DimensionTest } from '../../../toolkit/selectors/tests.js';
import {
  checkDimension,
  pooledSlices,
  sharedKernelFactor,
  type PooledSlicing,
} from '../../../toolkit/slicing.js';
import type { Tuning } from '../../../toolkit/tune.js';
import { MAX_IMPORTANCES, noDirections, type Importance } from '../shared/loadings.js';
import type { ProjectionOptions } from './options.js';
import { rankColumns, type Ranking } from './search.js';
import { testFurtherDirection, tuneSparsity } from './selection.js';
import { checkOptions, sizesOf, type Sizes } from './sizes.js';
import { balancedGram } from './statistics.js';
import { SubsetSolver, type FactoredMoments } from './subsets.js';

export interface ProjectionDiagnostics {
  sliceCounts: number[];
  importance: Importance[];
  tests?: DimensionTest[];
  tuning?: Tuning;
}

interface DimensionSearch {
  dimension: number;
  ranking: Ranking;
  tests?: DimensionTest[];
}

async function sumMoments(
  context: FitContext,
  slicing: PooledSlicing,
  kernel: ProjectionOptions['kernel'],
): Promise<FactoredMoments> {
  context.stage('covariance');
  const { federation, columns, rows: total } = context;
  const { shared, counts } = slicing;
  // With slices of one size the two kernels are the same matrix.
  const balance = kernel === 'within-slice' && counts.some((count) => count !== counts[0]);
  const [{ matrix }, factor, balanced] = await Promise.all([
    covariance(context, columns),
    sharedKernelFactor(context, slicing, columns),
    balance ? federation.sum(balancedGram, { columns, total, slicing: shared, counts }) : undefined,
  ]);
  if (!balanced) return { covariance: matrix, factor };
  const means = tabulate(
    factor.rows,
    factor.cols,
    (j, h) => at(factor, j, h) * Math.sqrt(total / (counts[h] * counts.length)),
  );
  const within = addScaled(unpackTriangle(balanced, columns.length), -1, gram(means));
  return { covariance: matrix, factor, kernel: addScaled(matrix, -1, within) };
}

/** Searches for one direction more, until the test finds none. */
async function searchDimensions(
  { rows, seed }: FitContext,
  moments: FactoredMoments,
  sizes: Sizes,
  level: number,
): Promise<DimensionSearch> {
  const most = sizes.maxSparsity;
  const rankings = [rankColumns(moments, sizes, 1, seed)];
  let columns: number[] = [];
  const accepts = (pValue: number): boolean => pValue > level;
  const { dimension, tests } = await testInTurn({ most: sizes.maxDimension, accepts }, (k) => {
    const inUse = k > 0 ? columns.slice(0, tuneSparsity(moments, columns, k, rows, 'bic').chosen) : [];
    const { order } = (rankings[k] ??= rankColumns(moments, sizes, k + 1, seed));
    columns = new SubsetSolver(moments, most).independent(order);
    return columns.length > k ? testFurtherDirection(moments, { inUse, order, most }, k, rows) : undefined;
  });
  return { dimension, ranking: rankings[Math.max(0, dimension - 1)], tests };
}

/** SIR on the best columns of the ranking. */
function refit(
  context: FitContext,
  moments: FactoredMoments,
  { dimension, ranking }: DimensionSearch,
  { sparsity, tune = 'bic' }: ProjectionOptions,
  sizes: Sizes,
): Pick<Estimate, 'directions' | 'eigenvalues'> & { tuning?: Tuning } {
  const most = typeof sparsity === 'number' ? sparsity : sizes.maxSparsity;
  const solver = new SubsetSolver(moments, most);
  const best = solver.independent(ranking.order);
  checkRank(dimension, best.length);
  if (typeof sparsity === 'number' && best.length < sparsity) {
    refuseOption(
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
  const directions = spreadOver(rowRange(vectors, 0, dimension), columns, context.columns.length);
  return { directions, eigenvalues: values.subarray(0, moments.factor.cols - 1), tuning };
}

export async function fit(
  context: FitContext,
  options: ProjectionOptions,
): Promise<Estimate<ProjectionDiagnostics>> {
  const { columns, dimension, names, seed } = context;
  checkRank(dimension, columns.length);
  checkOptions(context, options);
  const slicing = await pooledSlices(context, options);
  checkDimension(context, slicing);
  const sizes = sizesOf(context, slicing.counts.length, options);
  const moments = await sumMoments(context, slicing, options.kernel);
  const search: DimensionSearch =
    dimension === 'auto'
      ? await searchDimensions(context, moments, sizes, options.level)
      : { dimension, ranking: rankColumns(moments, sizes, dimension, seed) };
  const { order, weights } = search.ranking;
  const diagnostics = {
    sliceCounts: slicing.counts,
    tests: search.tests,
    importance: order.slice(0, MAX_IMPORTANCES).map((j) => ({ column: names[j], score: weights[j] })),
  };
  if (search.dimension === 0) {
    context.notice(
      'The best columns explain no more than a search among unrelated ones could. Set the dimension to fit them anyway.',
    );
    return noDirections(context, diagnostics);
  }
  const { tuning, ...found } = refit(context, moments, search, options, sizes);
  return { ...found, converged: true, diagnostics: { ...diagnostics, tuning } };
}
