import { range } from '../../../base/lists.js';
import { fromRows, toRows, type Dense } from '../../../math/linalg/dense.js';
import { leading, symmetricEigen, whitener } from '../../../math/linalg/eigen.js';
import { apply, congruence, multiply } from '../../../math/linalg/products.js';
import { axpy, dot, scale } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import { countAbove } from '../../../toolkit/selectors/criteria.js';
import type { Columns } from './columns.js';

/** Orthonormal regressors that span the model, so that neither units nor collinear columns trouble the steps. */
export interface Design {
  /** The free columns, then the reduced ones. The terms are a constant and these. */
  columns: number[];
  intercept: boolean;
  /** Regressors by terms: the constant if there is one, then the other free ones, then the reduced ones. */
  basis: Dense;
  /** How many regressors are free. */
  free: number;
  /** The free columns that the other free ones determine. Their coefficients are zero. */
  aliased: number[];
}

/** A standardised column with less variance left than this repeats others. */
const NEGLIGIBLE = 1e-10;

/** `products` are the terms' mean products. */
export function designOf(
  { means, scales }: FitContext,
  { free, reduced }: Columns,
  intercept: boolean,
  products: Dense,
): Design {
  const columns = [...free, ...reduced];
  const found: Float64Array[] = [];
  if (intercept) found.push(Float64Array.from(range(products.rows), (j) => Number(j === 0)));

  /** What the free regressors so far leave of a column. Without an intercept, the column keeps its own zero. */
  const residual = (place: number): Float64Array => {
    const term = new Float64Array(products.rows);
    term[place + 1] = 1;
    if (!intercept) term[0] = means[columns[place]] / scales[columns[place]];
    scale(term, 1 / Math.hypot(1, term[0]));
    for (const earlier of found) axpy(term, -dot(earlier, apply(products, term)), earlier);
    return term;
  };

  const aliased: number[] = [];
  // Backwards, so that a category's first level is the one that the others are compared with.
  for (const place of range(free.length).reverse()) {
    const term = residual(place);
    const squares = dot(term, apply(products, term));
    if (squares > NEGLIGIBLE) found.push(scale(term, 1 / Math.sqrt(squares)));
    else aliased.unshift(free[place]);
  }

  const residuals = fromRows(reduced.map((_, j) => residual(free.length + j)));
  const eigen = symmetricEigen(congruence(residuals, products));
  const spanned = leading(eigen, countAbove(eigen.values, NEGLIGIBLE));
  const whitened = toRows(multiply(whitener(spanned), residuals));
  return {
    columns,
    intercept,
    basis: fromRows([...found, ...whitened], products.rows),
    free: found.length,
    aliased,
  };
}
