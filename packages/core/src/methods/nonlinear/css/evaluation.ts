import { range } from '../../../base/lists.js';
import { derivativeMap, monomialCount } from '../../../math/bases/monomials.js';
import { cholesky, solveLower } from '../../../math/linalg/cholesky.js';
import {
  addScaled,
  at,
  dense,
  fromRows,
  identity,
  row,
  rowRange,
  scaled,
  stack,
  tabulate,
  toRows,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { gram, multiply } from '../../../math/linalg/products.js';
import { lq } from '../../../math/linalg/qr.js';
import type { Federation } from '../../../protocol/federation.js';
import { indexMoments, type IndexParams } from './statistics.js';

/** Lets scores with few distinct values have collinear powers. */
const JITTER = 1e-10;

export type IndexProblem = Omit<IndexParams, 'directions'>;

/** The regression of z and h on the monomials G of the scores along some orthonormal directions. */
export interface Evaluation {
  directions: Dense;
  complement: Dense;
  /** The coefficients of z and then of h, one row for each monomial. */
  coefficients: Dense;
  /** The covariance of the fitted values of z and h. */
  explained: Dense;
  /** E[z h']. */
  cross: Dense;
  /** R, the covariance of the residuals of z with those of h. */
  residual: Dense;
  /** ∂R as each direction in turn moves along each row of the complement. */
  derivatives: Dense[];
}

export function columnRange(a: Dense, start: number, end: number): Dense {
  return tabulate(a.rows, end - start, (i, j) => a.data[i * a.cols + start + j]);
}

export function evaluationLength(problem: IndexProblem, dimension: number): number {
  return indexMoments.length({ ...problem, directions: range(dimension).map(() => []) });
}

/** One round. */
export async function evaluate(
  federation: Federation,
  problem: IndexProblem,
  directions: Dense,
): Promise<Evaluation> {
  const { rows: d, cols: p } = directions;
  const s = problem.response.weights.length;
  const [k, lower] = [monomialCount(d, problem.degree), monomialCount(d, problem.degree - 1)];
  const width = k + p + s;
  const totals = await federation.sum(indexMoments, { ...problem, directions: toRows(directions) });
  const moments = dense(k + p * lower, width, totals);

  const factor = cholesky(
    tabulate(k, k, (i, j) => at(moments, i, j) + (i === j ? JITTER * (1 + at(moments, i, i)) : 0)),
  );
  const inverse = solveLower(factor, identity(k));
  const projected = multiply(inverse, columnRange(rowRange(moments, 0, k), k, width));
  const coefficients = multiply(transpose(inverse), projected);
  const explained = gram(transpose(projected));
  const cross = tabulate(p, s, (a, l) => at(moments, k + a * lower, k + p + l));
  const residual = addScaled(cross, -1, columnRange(rowRange(explained, 0, p), p, p + s));

  const complement = rowRange(lq(stack(directions, identity(p))).basis, d, p);
  if (d === 0 || d === p)
    return { directions, complement, coefficients, explained, cross, residual, derivatives: [] };
  // E[z_a G° e'] for the residuals e of z and h, with a running over the complement.
  const third = rowRange(moments, k, moments.rows);
  const left = addScaled(columnRange(third, k, width), -1, multiply(columnRange(third, 0, k), coefficients));
  const turned = multiply(complement, dense(p, lower * (p + s), left.data));
  const derivatives = range(d).flatMap((j) => {
    const slopes = scaled(multiply(derivativeMap(d, problem.degree, j), coefficients), -1);
    const [ofZ, ofH] = [transpose(columnRange(slopes, 0, p)), columnRange(slopes, p, p + s)];
    return range(p - d).map((a) => {
      const block = dense(lower, p + s, row(turned, a));
      const throughZ = multiply(ofZ, columnRange(block, p, p + s));
      return addScaled(throughZ, 1, multiply(transpose(columnRange(block, 0, p)), ofH));
    });
  });
  return { directions, complement, coefficients, explained, cross, residual, derivatives };
}

/** R under a linear map, as a vector, and its Jacobian with a row for each parameter. */
export function linearize(
  { residual, derivatives }: Evaluation,
  map: (matrix: Dense) => Dense,
): { values: Float64Array; jacobian: Dense } {
  const values = map(residual).data;
  const slopes = derivatives.map((each) => map(each).data);
  return { values, jacobian: fromRows(slopes, values.length) };
}
