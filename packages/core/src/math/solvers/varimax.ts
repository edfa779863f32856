import { clone, identity, row, type Dense } from '../linalg/dense.js';
import { rotateRows } from '../linalg/rotation.js';

const MAX_SWEEPS = 50;

/** The angle in the plane of two components that most raises the variance of their squared loadings. */
function bestAngle(x: Float64Array, y: Float64Array): number {
  let [su, sv, squares, products] = [0, 0, 0, 0];
  for (let j = 0; j < x.length; j++) {
    const [u, v] = [x[j] ** 2 - y[j] ** 2, 2 * x[j] * y[j]];
    su += u;
    sv += v;
    squares += u * u - v * v;
    products += 2 * u * v;
  }
  return Math.atan2(products - (2 * su * sv) / x.length, squares - (su * su - sv * sv) / x.length) / 4;
}

/** The orthogonal T for which T · loadings, one component a row, has Kaiser's simple structure. */
export function varimax(loadings: Dense): Dense {
  const [turned, rotation] = [clone(loadings), identity(loadings.rows)];
  for (let sweep = 0, largest = 1; sweep < MAX_SWEEPS && largest > 1e-12; sweep++) {
    largest = 0;
    for (let k = 0; k < turned.rows; k++)
      for (let l = 0; l < k; l++) {
        const angle = bestAngle(row(turned, l), row(turned, k));
        largest = Math.max(largest, Math.abs(angle));
        for (const each of [turned, rotation]) rotateRows(each, l, k, Math.cos(angle), -Math.sin(angle));
      }
  }
  return rotation;
}
