import { solveLower, tryCholesky } from '../../../math/linalg/cholesky.js';
import { dense, row, transpose, type Dense } from '../../../math/linalg/dense.js';
import { gram } from '../../../math/linalg/products.js';
import { axpy } from '../../../math/linalg/vector.js';

/** Up to this size the plain loops are as fast. */
const PLAIN_SIZE = 48;

function part(a: Dense, top: number, left: number, rows: number, cols: number): Dense {
  const out = dense(rows, cols);
  for (let i = 0; i < rows; i++) out.data.set(row(a, top + i).subarray(left, left + cols), i * cols);
  return out;
}

/** As {@link tryCholesky}, by halves, so that nearly all the work falls to the fast products. */
export function tryBlockCholesky(a: Dense): Dense | undefined {
  if (a.rows <= PLAIN_SIZE) return tryCholesky(a);
  const half = a.rows >> 1;
  const rest = a.rows - half;
  const first = tryBlockCholesky(part(a, 0, 0, half, half));
  if (!first) return undefined;
  const below = transpose(solveLower(first, part(a, 0, half, half, rest)));
  const complement = part(a, half, half, rest, rest);
  axpy(complement.data, -1, gram(below).data);
  const second = tryBlockCholesky(complement);
  if (!second) return undefined;
  const factor = dense(a.rows, a.rows);
  for (let i = 0; i < half; i++) row(factor, i).set(row(first, i));
  for (let i = 0; i < rest; i++) {
    row(factor, half + i).set(row(below, i));
    row(factor, half + i).set(row(second, i), half);
  }
  return factor;
}
