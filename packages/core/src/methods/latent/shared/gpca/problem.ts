/** Landgraf and Lee's model Θ = μ + (T − μ)U'U, where the rows of U are orthonormal, as the coordinator sees it. */
import {
  dense,
  diagonal,
  row,
  toRows,
  triangleLength,
  unpackTriangle,
  type Dense,
} from '../../../../math/linalg/dense.js';
import { apply, combineRows } from '../../../../math/linalg/products.js';
import { axpy, split } from '../../../../math/linalg/vector.js';
import { FAMILIES, type FamilyName } from '../../../../math/special/families.js';
import type { FitContext } from '../../../../toolkit/method.js';
import { cellsOf, noticeWideTable } from '../latent.js';
import type { Part } from '../site-cells.js';
import type { ProjectionOptions } from './options.js';
import type { Saturation } from './site-blocks.js';
import { projectionLoss, projectionSlopes, saturatedProducts, saturatedSums } from './statistics.js';

export interface Problem extends Pick<ProjectionOptions, 'm' | 'mainEffects' | 'maxIterations'> {
  context: FitContext;
  families: FamilyName[];
  /** The rows and the columns to fit, if not all. */
  part?: Part;
  columns?: number[];
  /** Of T's observed cells. */
  means: Float64Array;
  /** Of T about its means, or about zero without main effects. */
  products: Dense;
  squares: Float64Array;
}

export interface Point {
  intercepts: Float64Array;
  /** K by columns. */
  loadings: Dense;
}

export interface Evaluated extends Point {
  /** Half the deviance. */
  loss: number;
  /** K + 1 by columns: in the intercepts, and then in each component. */
  slopes: Dense;
  /** In the same shape: about the Hessian's diagonal. */
  curvatures: Dense;
  scoreSums: Float64Array;
  scoreProducts: Dense;
}

export interface Solution extends Evaluated {
  iterations: number;
  converged: boolean;
}

export async function poseProblem(
  context: FitContext,
  { m, mainEffects, maxIterations }: ProjectionOptions,
): Promise<Problem> {
  const { federation, columns } = context;
  const { families, observed } = cellsOf(context);
  noticeWideTable(context);
  context.stage('saturated parameters');
  const origin = { families, m, intercepts: columns.map(() => 0) };
  const means = (await federation.sum(saturatedSums, origin)).map((total, j) => total / observed[j]);
  const packed = await federation.sum(
    saturatedProducts,
    mainEffects ? { ...origin, intercepts: [...means] } : origin,
  );
  const products = unpackTriangle(packed, columns.length);
  return { context, families, m, mainEffects, maxIterations, means, products, squares: diagonal(products) };
}

export function paramsAt(
  { families, m, part, columns }: Problem,
  { intercepts, loadings }: Point,
): Saturation & { vectors: number[][] } {
  return { families, m, part, columns, intercepts: [...intercepts], vectors: toRows(loadings) };
}

/** The loadings need not be orthonormal. */
export async function lossAt(problem: Problem, point: Point): Promise<number> {
  return (await problem.context.federation.sum(projectionLoss, paramsAt(problem, point)))[0];
}

export async function evaluateAsGiven(problem: Problem, { intercepts, loadings }: Point): Promise<Evaluated> {
  const { rows: k, cols: d } = loadings;
  const totals = await problem.context.federation.sum(
    projectionSlopes,
    paramsAt(problem, { intercepts, loadings }),
  );
  const [[loss], slopes, curvatures, scoreSums, products] = split(totals, [
    1,
    (k + 1) * d,
    (k + 1) * d,
    k,
    triangleLength(k),
  ]);
  return {
    ...{ intercepts, loadings, loss, scoreSums },
    curvatures: dense(k + 1, d, curvatures),
    slopes: dense(k + 1, d, slopes),
    scoreProducts: unpackTriangle(products, k),
  };
}

/**
 * Intercepts that move within the loadings' span change no fit of a complete row, only what a gap stands for. So they
 * are first moved to where the columns' means score zero, and the slopes allow for that tie.
 */
export async function evaluate(problem: Problem, { intercepts, loadings }: Point): Promise<Evaluated> {
  const { means, mainEffects } = problem;
  if (!mainEffects) return evaluateAsGiven(problem, { intercepts, loadings });
  const offset = intercepts.map((value, j) => value - means[j]);
  axpy(offset, -1, combineRows(loadings, apply(loadings, offset)));
  const point = await evaluateAsGiven(problem, {
    intercepts: offset.map((value, j) => value + means[j]),
    loadings,
  });
  apply(loadings, row(point.slopes, 0)).forEach((slope, k) => axpy(row(point.slopes, k + 1), -slope, offset));
  return point;
}

/** The best intercepts without components. No column that is left is constant, so they are finite. */
export function nullIntercepts({ context, families, mainEffects }: Problem): Float64Array {
  return Float64Array.from(families, (family, j) =>
    mainEffects && family !== 'gaussian' ? FAMILIES[family].link(context.means[j]) : 0,
  );
}

export function nullLoss(problem: Problem): Promise<number> {
  return lossAt(problem, {
    intercepts: nullIntercepts(problem),
    loadings: dense(1, problem.families.length),
  });
}

/** What a tolerance is a share of. A perfect fit leaves some. */
export function sizeOf({ context: { rows }, families }: Problem, loss: number): number {
  return loss + 1e-4 * rows * families.length;
}
