import { at, tabulate, type Dense } from '../../../math/linalg/dense.js';
import { leading, symmetricEigen, whitener } from '../../../math/linalg/eigen.js';

/** Inputs have a pooled variance near 1, so a combination with less than this is constant. */
export const MIN_VARIANCE = 1e-9;

/** W with W Σ W′ = I, and a row for each dimension in which the inputs vary. */
export function inputWhitener(covariance: Dense): Dense {
  const eigen = symmetricEigen(covariance);
  return whitener(leading(eigen, eigen.values.filter((value) => value > MIN_VARIANCE).length));
}

/** Adds features whose slopes are zero. The ladle never keeps all that it is given, so it needs some that do not matter. */
export function withSpareFeatures(slopes: Dense, spare: number): Dense {
  return tabulate(slopes.rows, slopes.cols + spare, (k, j) => (j < slopes.cols ? at(slopes, k, j) : 0));
}
