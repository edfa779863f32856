import { range } from '../../../base/lists.js';
import { argmax, dot } from '../../../math/linalg/vector.js';

/** The K, from 1 to `most`, that the criterion of Cui et al. prefers for a kernel with these descending eigenvalues. */
export function bicDimension(eigenvalues: Float64Array, rows: number, most: number): number {
  const penalty = Math.sqrt(rows) + Math.log(rows) / 2;
  const criteria = range(most).map((i) => {
    const top = eigenvalues.subarray(0, i + 1);
    return (rows * dot(top, top)) / dot(eigenvalues, eigenvalues) - (penalty * (i + 1) * (i + 2)) / 2;
  });
  return 1 + argmax(criteria);
}
