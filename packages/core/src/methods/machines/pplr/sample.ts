import { range } from '../../../base/lists.js';
import type { Fold } from '../../../data/rows/folds.js';
import { addScaled, at, fromRows, submatrix, tabulate, type Dense } from '../../../math/linalg/dense.js';
import { positiveEigen, whitener } from '../../../math/linalg/eigen.js';
import { combineRows } from '../../../math/linalg/products.js';
import { concat } from '../../../math/linalg/vector.js';
import { foldMoments, type CountedFold, type FoldMoments } from '../../../toolkit/folds.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { SolverOptions } from '../shared/options.js';
import type { MachineProblem } from '../shared/problem.js';
import { solveTasks, type Solution } from '../shared/solve.js';

/** Some rows, with tasks whose costs make up for the rows left out. */
export interface Sample {
  problem: MachineProblem;
  /** Of all rows. */
  share: number;
  means: Float64Array;
  covariance: Dense;
}

/** The rows outside a fold, and those in it. */
export interface Holdout {
  fold: Fold;
  training: Sample;
  held: Sample;
}

/** Its points have a slope for every column. */
export type Fit = Pick<Solution, 'points' | 'iterations' | 'converged'>;

export function supportOf({ points }: Fit): number[] {
  return range(points[0].length - 1).filter((j) => points.some((point) => point[j + 1] !== 0));
}

/** Maps the items, calling `compute` once for each distinct key. */
export function mapDistinct<Item, Result>(
  items: readonly Item[],
  keyOf: (item: Item) => unknown,
  compute: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const known = new Map<unknown, Promise<Result>>();
  return Promise.all(
    items.map((item) => {
      const key = keyOf(item);
      const result = known.get(key) ?? compute(item);
      known.set(key, result);
      return result;
    }),
  );
}

/** The fold must have passed `drawFolds` with the slicing, since the tasks' gradients give its sums by slice. */
export async function holdOut(context: FitContext, all: Sample, counted: CountedFold): Promise<Holdout> {
  const { seed, count, index } = counted.fold;
  const sampleOf = ({ share, sums, products }: FoldMoments, inFold: boolean): Sample => {
    const means = sums.map((total) => total / share);
    const weights = range(count).map((group) => Number((group === index) === inFold));
    const tasks = all.problem.tasks.map((task) => ({ ...task, cost: task.cost / share, weights }));
    const { rows: size } = products;
    const covariance = tabulate(size, size, (i, j) => at(products, i, j) / share - means[i] * means[j]);
    return { problem: { ...all.problem, tasks, deal: { seed, count } }, share, means, covariance };
  };
  const held = await foldMoments(context, counted, context.columns);
  const rest = {
    share: 1 - held.share,
    sums: held.sums.map((total) => -total),
    products: addScaled(all.covariance, -1, held.products),
  };
  return { fold: counted.fold, training: sampleOf(rest, false), held: sampleOf(held, true) };
}

/** The unpenalised fit on `map` times these columns, which must be white in the sample. */
export async function fitFeatures(
  context: FitContext,
  problem: MachineProblem,
  features: { columns: number[]; map: Dense },
  options: SolverOptions,
): Promise<Fit> {
  const { points, iterations, converged } = await solveTasks(context, { ...problem, features }, options);
  const spread = (point: Float64Array): Float64Array => {
    const slopes = new Float64Array(context.columns.length);
    combineRows(features.map, point.subarray(1)).forEach((slope, j) => (slopes[features.columns[j]] = slope));
    return concat([[point[0]], slopes]);
  };
  return { points: points.map(spread), iterations, converged };
}

/** The unpenalised fit on these columns. */
export function fitColumns(
  context: FitContext,
  { problem, covariance }: Sample,
  columns: number[],
  options: SolverOptions,
): Promise<Fit> {
  // Without columns only the intercepts are fitted, but a site must be asked about some column.
  const features =
    columns.length > 0
      ? { columns, map: whitener(positiveEigen(submatrix(covariance, columns))) }
      : { columns: [0], map: fromRows([], 1) };
  return fitFeatures(context, problem, features, options);
}
