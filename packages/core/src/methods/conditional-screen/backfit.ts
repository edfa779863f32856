import { cholesky, choleskySolve } from '../../linalg/cholesky.js';
import { addToDiagonal, row, submatrix } from '../../linalg/dense.js';
import { axpy } from '../../linalg/vector.js';
import type { Correlations } from '../conditional/likelihood.js';

/** Ridge regressions of the response on each block of columns in turn, with the other blocks' fits as an offset. */
export function backfit(
  { matrix, withResponse }: Correlations,
  blocks: readonly number[][],
  ridge: number,
  sweeps: number,
): Float64Array {
  const factors = blocks.map((block) => cholesky(addToDiagonal(submatrix(matrix, block), ridge)));
  const [coefficients, score] = [new Float64Array(matrix.rows), withResponse.slice()];
  for (let sweep = 0; sweep < sweeps; sweep++) {
    blocks.forEach((block, b) => {
      const pull = Float64Array.from(block, (j) => score[j] - ridge * coefficients[j]);
      choleskySolve(factors[b], pull).forEach((step, a) => {
        coefficients[block[a]] += step;
        axpy(score, -step, row(matrix, block[a]));
      });
    });
  }
  return coefficients;
}
