import { counted, InputError } from '../../../base/errors.js';
import { monomialCount, monomials } from '../../../math/bases/monomials.js';
import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import {
  dense,
  row,
  transpose,
  triangleLength,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { plusDiagonal } from '../../../math/linalg/entrywise.js';
import { gram } from '../../../math/linalg/products.js';
import { axpy } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import type { CssOptions } from './options.js';
import { localSlopes, quadraticMoments, slopeSites, type WhitenedParams } from './statistics.js';

type Start = NonNullable<CssOptions['start']>;

/** The Gram matrix grows with the fourth power of the columns: 371,000 numbers at this width. */
const MAX_QUADRATIC_COLUMNS = 40;
export const ROWS_PER_TERM = 3;
/** The square of an indicator is collinear with it. */
const RIDGE = 1e-4;

export function chooseStart(context: FitContext, wanted: Start | undefined, rank: number): Start {
  if (wanted && wanted !== 'quadratic') return wanted;
  const rows = ROWS_PER_TERM * monomialCount(rank, 2);
  const wide = rank > MAX_QUADRATIC_COLUMNS;
  if (!wide && context.rows >= rows) return 'quadratic';
  const cause = wide
    ? `The quadratic start takes at most ${MAX_QUADRATIC_COLUMNS} columns`
    : `The quadratic start needs ${rows} rows for ${counted(rank, 'column')}`;
  if (wanted) {
    throw new InputError(
      wide ? 'too-large' : 'too-few-rows',
      `${cause}. Use fewer columns, or set start=classical or start=opg.`,
    );
  }
  context.notice(
    `${cause}, so the fit starts from the uncorrected estimator, which more often leads to a poor local minimum.`,
  );
  return 'classical';
}

/** g g' + Q², the mean outer product of the gradient of the least-squares fit c + g'z + z'Qz / 2. */
export async function quadraticKernel({ federation }: FitContext, params: WhitenedParams): Promise<Dense> {
  const rank = params.whitening.length;
  const terms = monomials(rank, 2);
  const totals = await federation.sum(quadraticMoments, params);
  const second = unpackTriangle(totals, terms.length);
  const cross = dense(
    params.response.weights.length,
    terms.length,
    totals.subarray(triangleLength(terms.length)),
  );
  // A square counts twice, which makes the penalty a multiple of |Q|², whatever the axes.
  const ridges = terms.map((term) => (term.length === 2 && term[0] === term[1] ? 2 * RIDGE : RIDGE));
  const factor = cholesky(plusDiagonal(second, ridges));
  const kernel = dense(rank, rank);
  for (let l = 0; l < cross.rows; l++) {
    // Q, with g as a last row.
    const gradient = dense(rank + 1, rank);
    choleskySolve(factor, row(cross, l)).forEach((coefficient, t) => {
      const [a, b] = terms[t];
      if (terms[t].length === 1) row(gradient, rank)[a] = coefficient;
      if (terms[t].length < 2) return;
      row(gradient, a)[b] += coefficient;
      row(gradient, b)[a] += coefficient;
    });
    axpy(kernel.data, 1, gram(transpose(gradient)).data);
  }
  return kernel;
}

export async function slopeKernel(context: FitContext, params: WhitenedParams): Promise<Dense> {
  const { federation } = context;
  const rank = params.whitening.length;
  const [able] = await federation.sum(slopeSites, { rank });
  const remedy = 'Use fewer columns, or another start.';
  if (able === 0)
    throw new InputError(
      'too-few-rows',
      `No site has enough rows for the local regressions of start=opg. ${remedy}`,
    );
  if (able === 1 && federation.sites > 1) {
    throw new InputError(
      'too-few-rows',
      `Only one site has enough rows for start=opg, so the sum would be that site's own. ${remedy}`,
    );
  }
  if (able < federation.sites) {
    context.notice(
      `The start leaves out ${counted(federation.sites - able, 'site')} with too few rows for local regressions.`,
    );
  }
  return unpackTriangle(await federation.sum(localSlopes, params), rank);
}
