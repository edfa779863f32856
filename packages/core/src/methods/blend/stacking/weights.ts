/** Stacking (Breiman 1996): weights that are not negative and add up to 1, from the products of left-out residuals. */
import { range } from '../../../base/lists.js';
import { cholesky, choleskySolve } from '../../../math/linalg/cholesky.js';
import { addToDiagonal, at, clone, submatrix, type Dense } from '../../../math/linalg/dense.js';
import { apply } from '../../../math/linalg/products.js';
import { absoluteMax, dot, sum } from '../../../math/linalg/vector.js';

/** A smaller weight is not worth a score. */
const MIN_WEIGHT = 0.1;
/** Keeps the products invertible when two candidates agree. */
const JITTER = 1e-9;

export interface Blend {
  /** Of every candidate. */
  weights: number[];
  error: number;
}

/** The best weights on exactly these candidates, if each then has enough. */
function blendOf(products: Dense, members: readonly number[]): Blend | undefined {
  const own = submatrix(products, members);
  const factor = cholesky(addToDiagonal(clone(own), JITTER * absoluteMax(own.data) + Number.MIN_VALUE));
  const solved =
    members.length > 1 ? choleskySolve(factor, new Float64Array(members.length).fill(1)) : Float64Array.of(1);
  const shares = solved.map((value) => value / sum(solved));
  if (!shares.every((share) => share >= MIN_WEIGHT)) return undefined;
  return {
    weights: range(products.rows).map((c) => shares[members.indexOf(c)] ?? 0),
    error: dot(shares, apply(own, shares)),
  };
}

/**
 * The blend of least rows × log error + `price`, over all sets of candidates. They are few. An infinite price rules a set
 * out, but the first candidate alone is always allowed.
 */
export function bestBlend(products: Dense, rows: number, price: (members: number[]) => number): Blend {
  const places = range(products.rows);
  let best = { weights: places.map((c) => Number(c === 0)), error: at(products, 0, 0) };
  let least = rows * Math.log(best.error);
  for (let set = 2; set < 2 ** products.rows; set++) {
    const members = places.filter((c) => (set >> c) & 1);
    const blend = blendOf(products, members);
    const cost = blend ? rows * Math.log(blend.error) + price(members) : Infinity;
    if (blend && cost < least) [best, least] = [blend, cost];
  }
  return best;
}
