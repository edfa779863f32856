import { range } from '../../../base/lists.js';
import { at, tabulate, transpose, type Dense } from '../../../math/linalg/dense.js';
import { topEigen } from '../../../math/linalg/eigen.js';
import { apply, combineRows, multiply } from '../../../math/linalg/products.js';
import {
  evaluate,
  nullIntercepts,
  residualsAt,
  type Point,
  type ProjectionProblem,
  type Solution,
} from '../shared/gpca/problem.js';

/** The paper's: the least fall in the average deviance. */
const TOLERANCE = 1e-5;

/** (T − μ)'(T − μ), for a table without gaps. */
function productsAbout(
  { context, products, means, mainEffects }: ProjectionProblem,
  intercepts: Float64Array,
): Dense {
  const held = means.map((mean) => (mainEffects ? 0 : mean));
  const gap = means.map((mean, j) => mean - intercepts[j]);
  return tabulate(
    means.length,
    means.length,
    (i, j) => at(products, i, j) + context.rows * (gap[i] * gap[j] - held[i] * held[j]),
  );
}

/**
 * With Z = Θ − 4R, the intercepts that fit Z best, and then the leading eigenvectors of Tc'Zc + Zc'Tc − Tc'Tc about
 * them. `cross` is Tc'R + R'Tc about the old intercepts.
 */
function improved(
  problem: ProjectionProblem,
  { intercepts, loadings }: Point,
  residuals: Float64Array,
  cross: Dense,
): Point {
  const { context, means, mainEffects } = problem;
  const { rows } = context;
  const project = (x: Float64Array): Float64Array => combineRows(loadings, apply(loadings, x));
  const shift = project(intercepts).map((value, j) => (mainEffects ? -value - (4 * residuals[j]) / rows : 0));
  const next = intercepts.map((value, j) => value + shift[j]);
  const gap = means.map((mean, j) => mean - intercepts[j]);
  const partner = project(gap).map((value, j) => rows * (shift[j] - gap[j] - value) + 4 * residuals[j]);
  const fitted = multiply(transpose(loadings), multiply(loadings, productsAbout(problem, intercepts)));
  const products = productsAbout(problem, next);
  const half = (i: number, j: number): number => at(fitted, i, j) + shift[i] * partner[j];
  const matrix = tabulate(
    cross.rows,
    cross.cols,
    (i, j) => half(i, j) + half(j, i) - 4 * at(cross, i, j) - at(products, i, j),
  );
  return { intercepts: next, loadings: topEigen(matrix, () => loadings.rows).vectors };
}

/** Landgraf and Lee's iteration, from their start. Each step minimises a quadratic that lies above the deviance. */
export async function majorize(problem: ProjectionProblem, dimension: number): Promise<Solution> {
  const { context, maxIterations } = problem;
  const d = context.columns.length;
  const weights = range(dimension).map(() => 1);
  let point: Point = {
    intercepts: nullIntercepts(problem),
    loadings: topEigen(productsAbout(problem, new Float64Array(d)), () => dimension).vectors,
  };
  for (let [iterations, before] = [0, Infinity]; ; iterations++) {
    const { loss, sums, cross } = await residualsAt(problem, point, weights);
    const converged = (2 * (before - loss)) / (context.rows * d) < TOLERANCE;
    if (converged || iterations === maxIterations)
      return { ...(await evaluate(problem, point)), iterations, converged };
    [point, before] = [improved(problem, point, sums, cross), loss];
  }
}
