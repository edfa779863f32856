import { dense, type Dense } from '../../../math/linalg/dense.js';
import { orthonormal } from '../shared/gpca/steps.js';

const PASSES = 20;

/** Making rows orthonormal fills in small zeros, and clearing those bends the rows, so the two take turns. */
export function withZeros(loadings: Dense, isZero: (place: number) => boolean): Dense {
  const cleared = ({ rows, cols, data }: Dense): Dense =>
    dense(
      rows,
      cols,
      data.map((value, i) => (isZero(i) ? 0 : value)),
    );
  let sparse = cleared(loadings);
  for (let pass = 0; pass < PASSES; pass++) sparse = cleared(orthonormal(sparse));
  return sparse;
}
