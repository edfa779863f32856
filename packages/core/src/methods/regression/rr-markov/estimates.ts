/** From coefficients on the design to what the model holds. */
import { range } from '../../../base/lists.js';
import { cholesky, solveLower } from '../../../math/linalg/cholesky.js';
import { pickColumns, spreadOver } from '../../../math/linalg/columns.js';
import {
  addToDiagonal,
  at,
  dense,
  row,
  rowRange,
  tabulate,
  transpose,
  type Dense,
} from '../../../math/linalg/dense.js';
import { symmetricEigen } from '../../../math/linalg/eigen.js';
import { congruence, crossProduct, gram, multiply } from '../../../math/linalg/products.js';
import { dot } from '../../../math/linalg/vector.js';
import type { Move, Origin, Transitions } from '../../../model/transitions.js';
import type { FitContext, Layout } from '../../../toolkit/method.js';
import { GUARD, type MarkovProblem } from './ascent.js';
import type { Census } from './census.js';
import type { Columns } from './columns.js';
import type { Design } from './design.js';
import { leadingSpan, RankChart } from './rank-chart.js';
import type { RankFit } from './ranks.js';

/** A variance above this share of the guard's own is taken to come from the guard. */
const GUARD_SHARE = 0.01;

/** The reduced columns' coefficients as A G. The scores are uncorrelated with variance 1, and G's rows are orthogonal. */
interface Factors {
  /** K by the fit's columns. */
  directions: Dense;
  /** K by moves. */
  effects: Dense;
  /** The variance that each score gives the log odds, summed over the moves. */
  eigenvalues: ArrayLike<number>;
}

export function factorize(
  { columns }: FitContext,
  { reduced }: Columns,
  { basis, free }: Design,
  products: Dense,
  { coefficients, rank }: RankFit,
): Factors {
  const none = dense(0, columns.length);
  if (rank === 0) return { directions: none, effects: dense(0, coefficients.rows), eigenvalues: [] };
  const terms = range(basis.cols).slice(-reduced.length);
  const span = rowRange(leadingSpan(coefficients, { free, rank }), free, free + rank);
  const loadings = pickColumns(multiply(span, basis), terms);
  const covariance = tabulate(terms.length, terms.length, (i, j) => {
    return at(products, terms[i], terms[j]) - at(products, 0, terms[i]) * at(products, 0, terms[j]);
  });
  // Without an intercept, a combination of levels can be constant.
  const factor = cholesky(addToDiagonal(congruence(loadings, covariance), 1e-12));
  const effects = multiply(transpose(factor), crossProduct(span, coefficients));
  const { values, vectors } = symmetricEigen(gram(effects));
  const turned = multiply(vectors, solveLower(factor, loadings));
  return {
    directions: spreadOver(turned, reduced, columns.length),
    effects: multiply(vectors, effects),
    eigenvalues: values.map((value) => Math.max(0, value)),
  };
}

/** Moves by terms, for the constant and the free columns. They allow for the directions' being estimated too. */
export function standardErrors(
  { design, guarded }: MarkovProblem,
  { free }: Columns,
  fit: RankFit,
): (number | null)[][] {
  const { basis, intercept } = design;
  const contrasts = rowRange(transpose(basis), 0, free.length + 1);
  const { coefficients, information } = fit.last;
  // At full rank there is no restriction, whichever side of the coefficients is the shorter.
  const rank = fit.rank === coefficients.rows ? basis.rows - design.free : fit.rank;
  const variances = new RankChart(coefficients, information, { free: design.free, rank }).variances(
    contrasts,
  );
  return range(variances.rows).map((b) =>
    range(contrasts.rows).map((a) => {
      const [variance, slopes] = [at(variances, b, a), row(contrasts, a).subarray(Number(intercept))];
      // No more than this can come from the guard alone, as it does for a column that is constant in a prior state.
      const unsupported = dot(slopes, slopes) / GUARD;
      const open = guarded && a > 0 && variance > GUARD_SHARE * unsupported;
      return fit.ending === 'converged' && variance > 0 && !open ? Math.sqrt(variance) : null;
    }),
  );
}

interface Estimates {
  /** Moves by terms. */
  coefficients: Dense;
  errors: (number | null)[][];
  effects: Dense;
}

/** In the columns' own units and the model's order. */
export function transitionsOf(
  { names, scales }: FitContext,
  { states, origins, absorbing }: Census,
  { free }: Columns,
  { coefficients, errors, effects }: Estimates,
  { order, signs, schema }: Layout,
): Transitions {
  const listed = order.filter((j) => free.includes(j));
  const termOf = (j: number): number => free.indexOf(j) + 1;
  const moveOf = ({ name, rows }: { name: string; rows: number }, b: number): Move => ({
    to: name,
    rows,
    intercept: at(coefficients, b, 0),
    coefficients: listed.map((j) => at(coefficients, b, termOf(j)) / scales[j]),
    effects: signs.map((sign, k) => sign * at(effects, k, b)),
    standardErrors: {
      intercept: errors[b][0],
      coefficients: listed.map((j) => {
        const error = errors[b][termOf(j)];
        return error === null ? null : error / scales[j];
      }),
    },
  });
  let b = 0;
  return {
    priorState: schema.labels?.at(0)?.name ?? null,
    states,
    free: listed.map((j) => names[j]),
    origins: [
      ...origins.map(({ state, rows, next: [baseline, ...moves] }): Origin => {
        return { state, rows, baseline: baseline.name, moves: moves.map((move) => moveOf(move, b++)) };
      }),
      ...absorbing.map((state): Origin => ({ state, rows: 0, baseline: state, moves: [] })),
    ],
  };
}
