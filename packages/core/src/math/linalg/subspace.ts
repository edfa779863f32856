import { addScaled, type Dense } from './dense.js';
import { crossProduct, multiply } from './products.js';
import { lq } from './qr.js';
import { norm } from './vector.js';

/** The Frobenius distance between the orthogonal projections onto the spans of two sets of independent rows. */
export function subspaceDistance(a: Dense, b: Dense): number {
  const [first, second] = [lq(a).basis, lq(b).basis];
  // Summing residuals keeps small distances accurate, which subtracting traces would not.
  const outside = (x: Dense, y: Dense): number =>
    norm(addScaled(x, -1, multiply(crossProduct(x, y), y)).data);
  return Math.hypot(outside(first, second), outside(second, first));
}
