/** Arithmetic for expected values, apart from the code under test. */
import { Matrix } from 'ml-matrix';

export const total = (values) => values.reduce((a, b) => a + b, 0);

export function standardized(rows) {
  const matrix = new Matrix(rows).center('column');
  return matrix.divRowVector(matrix.standardDeviation('column', { unbiased: false }));
}
