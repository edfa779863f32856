/** Landgraf and Lee's model Θ = μ + (T − μ)U'U, where the rows of U are orthonormal, as the coordinator sees it. */
import {
  dense,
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
import {
  projectionLoss,
  projectionSlopes,
  residualProducts,
  saturatedProducts,
  saturatedSums,
} from './statistics.js';

export interface ProjectionProblem extends Pick<ProjectionOptions, 'm' | 'mainEffects' | 'maxIterations'> {
  context: FitContext;
  families: FamilyName[];
  /** The rows and the columns to fit, if not all. */
  part?: Part;
  columns?: number[];
  /** Of T's observed cells. */
  means: Float64Array;
  /** Of T about its means, or about zero without main effects. */
  products: Dense;
  /** Half the deviance without components. */
  nullLoss: number;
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

type Posed = Omit<ProjectionProblem, 'nullLoss'>;

export async function poseProblem(
  context: FitContext,
  { m, mainEffects, maxIterations }: ProjectionOptions,
): Promise<ProjectionProblem> {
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
  const posed = { context, families, m, mainEffects, maxIterations, means, products };
  const nullPoint = { intercepts: nullIntercepts(posed), loadings: dense(1, columns.length) };
  return { ...posed, nullLoss: await lossAt(posed, nullPoint) };
}

function paramsAt(
  { families, m, part, columns }: Posed,
  { intercepts, loadings }: Point,
): Saturation & { vectors: number[][] } {
  return { families, m, part, columns, intercepts: [...intercepts], vectors: toRows(loadings) };
}

/** The loadings need not be orthonormal. */
export async function lossAt(problem: Posed, point: Point): Promise<number> {
  return (await problem.context.federation.sum(projectionLoss, paramsAt(problem, point)))[0];
}

/** At H = Σ weight u u' over the loadings: half the deviance, R'1, and Tc'R + R'Tc. */
export async function residualsAt(
  problem: ProjectionProblem,
  point: Point,
  weights: number[],
): Promise<{ loss: number; sums: Float64Array; cross: Dense }> {
  const d = point.loadings.cols;
  const totals = await problem.context.federation.sum(residualProducts, {
    ...paramsAt(problem, point),
    weights,
  });
  const [[loss], sums, cross] = split(totals, [1, d, triangleLength(d)]);
  return { loss, sums, cross: unpackTriangle(cross, d) };
}

export async function evaluateAsGiven(problem: ProjectionProblem, point: Point): Promise<Evaluated> {
  const { rows: k, cols: d } = point.loadings;
  const totals = await problem.context.federation.sum(projectionSlopes, paramsAt(problem, point));
  const lengths = [1, (k + 1) * d, (k + 1) * d, k, triangleLength(k)];
  const [[loss], slopes, curvatures, scoreSums, products] = split(totals, lengths);
  return {
    ...point,
    loss,
    scoreSums,
    curvatures: dense(k + 1, d, curvatures),
    slopes: dense(k + 1, d, slopes),
    scoreProducts: unpackTriangle(products, k),
  };
}

/**
 * Intercepts that move within the loadings' span change no fit of a complete row, only what a gap stands for. So they
 * are first moved to where the columns' means score zero, and the slopes allow for that tie.
 */
export async function evaluate(
  problem: ProjectionProblem,
  { intercepts, loadings }: Point,
): Promise<Evaluated> {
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
export function nullIntercepts({ context, families, mainEffects }: Posed): Float64Array {
  return Float64Array.from(families, (family, j) =>
    mainEffects && family !== 'gaussian' ? FAMILIES[family].link(context.means[j]) : 0,
  );
}

/** Keeps a perfect fit's tolerance above zero. */
const SIZE_PER_CELL = 1e-4;

/** What a tolerance is a share of. */
export function sizeOf({ context: { rows }, families }: ProjectionProblem, loss: number): number {
  return loss + SIZE_PER_CELL * rows * families.length;
}
