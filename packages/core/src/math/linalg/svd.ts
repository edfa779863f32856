import { identity, pickRows, row, scaleRows, transpose, type Dense } from './dense.js';
import { multiply } from './products.js';
import { lq } from './qr.js';
import { rotateRows } from './rotation.js';
import { descendingOrder, dot, norm } from './vector.js';

/** a = Σ values[k] left[k] right[k]', with the singular vectors as rows and the values descending. */
interface Svd {
  values: Float64Array;
  left: Dense;
  right: Dense;
}

const MAX_SWEEPS = 60;

/**
 * The thin singular value decomposition, by one-sided Jacobi rotations after a QR step (Demmel and Veselić
 * 1992). Where a singular value is exactly zero, its vector on the longer side is zero.
 */
export function svd(a: Dense): Svd {
  if (a.rows > a.cols) {
    const { values, left, right } = svd(transpose(a));
    return { values, left: right, right: left };
  }
  const { lower: work, basis } = lq(a);
  const left = identity(a.rows);
  const negligible = dot(work.data, work.data) * Number.EPSILON ** 4;
  for (let sweep = 1; orthogonalizeRows(work, left, negligible); sweep++) {
    if (sweep === MAX_SWEEPS) throw new Error(`The SVD did not converge in ${MAX_SWEEPS} sweeps.`);
  }
  const lengths = Float64Array.from({ length: a.rows }, (_, i) => norm(row(work, i)));
  const order = descendingOrder(lengths);
  const unit = scaleRows(
    work,
    lengths.map((length) => (length > 0 ? 1 / length : 0)),
  );
  return {
    values: Float64Array.from(order, (i) => lengths[i]),
    left: pickRows(left, order),
    right: multiply(pickRows(unit, order), basis),
  };
}

/** One sweep over all pairs of rows. Says whether any pair still needed a rotation. */
function orthogonalizeRows(work: Dense, rotations: Dense, negligible: number): boolean {
  const tolerance = Number.EPSILON * Math.sqrt(work.cols) * 4;
  const rows = Array.from({ length: work.rows }, (_, i) => row(work, i));
  let rotated = false;
  for (let i = 1; i < rows.length; i++) {
    for (let j = 0; j < i; j++) {
      const alpha = dot(rows[j], rows[j]);
      const beta = dot(rows[i], rows[i]);
      const gamma = dot(rows[j], rows[i]);
      if (Math.min(alpha, beta) <= negligible) continue;
      if (Math.abs(gamma) <= tolerance * Math.sqrt(alpha) * Math.sqrt(beta)) continue;
      const zeta = (beta - alpha) / (2 * gamma);
      const tangent = (zeta < 0 ? -1 : 1) / (Math.abs(zeta) + Math.hypot(1, zeta));
      const cosine = 1 / Math.hypot(1, tangent);
      rotateRows(work, j, i, cosine, cosine * tangent);
      rotateRows(rotations, j, i, cosine, cosine * tangent);
      rotated = true;
    }
  }
  return rotated;
}
