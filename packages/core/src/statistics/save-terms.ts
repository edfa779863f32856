import { at, dense, tabulate, type Dense } from '../math/linalg/dense.js';
import { congruence, gram } from '../math/linalg/products.js';
import { axpy, sum } from '../math/linalg/vector.js';

/** Σ − Σ_h for each slice, from its Gram matrix and its column of `sums`. The rows are centred overall. */
export function sliceDepartures(grams: readonly Dense[], sums: Dense, counts: readonly number[]): Dense[] {
  const overall = dense(sums.rows, sums.rows);
  for (const slice of grams) axpy(overall.data, 1 / sum(counts), slice.data);
  return counts.map((n, h) =>
    tabulate(
      sums.rows,
      sums.rows,
      (i, j) => at(overall, i, j) - at(grams[h], i, j) / n + (at(sums, i, h) * at(sums, j, h)) / n ** 2,
    ),
  );
}

/**
 * With A_h a slice's departure in the given basis: SAVE's kernel Σ f_h A_h², and for each k the sum
 * Σ f_h ‖A_h‖² over the basis vectors from k on, which the test of Shao, Cook and Weisberg (2007) needs.
 */
export function saveTerms(
  departures: readonly Dense[],
  counts: readonly number[],
  basis: Dense,
  total: number,
): { kernel: Dense; tails: Float64Array } {
  const size = basis.rows;
  const kernel = dense(size, size);
  const tails = new Float64Array(size);
  departures.forEach((departure, h) => {
    const a = congruence(basis, departure);
    axpy(kernel.data, counts[h] / total, gram(a).data);
    for (let k = size - 1, tail = 0; k >= 0; k--) {
      for (let j = k; j < size; j++) tail += (j === k ? 1 : 2) * at(a, k, j) ** 2;
      tails[k] += (counts[h] / total) * tail;
    }
  });
  return { kernel, tails };
}
