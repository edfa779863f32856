import { at, clone, row, type Dense } from '../../../math/linalg/dense.js';
import { absoluteMax, axpy } from '../../../math/linalg/vector.js';
import { scadSlope } from '../../../math/special/scad.js';

const MAX_SWEEPS = 200;

/** A column with less curvature than this is constant. */
const FLAT = 1e-10;

/** Overwrites v with the b that minimises |b − v|² / 2 + radius · max|b|. */
export function maxNormProx(v: Float64Array, radius: number): Float64Array {
  // Michelot's iteration: the level rises until the entries above it exceed it by `radius` in all.
  let level = 0;
  for (let before = v.length + 1; ;) {
    let [total, count] = [0, 0];
    for (const value of v) {
      if (Math.abs(value) < level) continue;
      total += Math.abs(value);
      count++;
    }
    if (total <= radius && level === 0) return v.fill(0);
    if (count >= before || count === 0) break;
    [level, before] = [(total - radius) / count, count];
  }
  for (let k = 0; k < v.length; k++) v[k] = Math.max(-level, Math.min(level, v[k]));
  return v;
}

/** The quadratic tr(G'D) + tr(D'HD) / 2 in D = B − start. B has a row for each variable. */
interface RowQuadratic {
  start: Dense;
  gradient: Dense;
  hessian: Dense;
}

/**
 * Lowers the quadratic plus Σ_j SCAD(max_k |B_jk|), a row at a time, until no entry moves by `tolerance` or the sweeps
 * run out. SCAD is concave, so its tangent lies above it and no update raises the sum.
 */
export function maxScadDescent(
  { start, gradient, hessian }: RowQuadratic,
  rho: number,
  tolerance: number,
): Dense {
  const [b, slope] = [clone(start), clone(gradient)];
  const [rows, slopes] = [b, slope].map((a) => Array.from({ length: a.rows }, (_, j) => row(a, j)));
  const next = new Float64Array(b.cols);
  for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
    let moved = 0;
    rows.forEach((current, j) => {
      const curvature = at(hessian, j, j);
      if (curvature < FLAT) next.fill(0);
      else {
        for (let k = 0; k < next.length; k++) next[k] = current[k] - slopes[j][k] / curvature;
        maxNormProx(next, scadSlope(absoluteMax(current), rho) / curvature);
      }
      for (let k = 0; k < next.length; k++) {
        const value = next[k];
        next[k] -= current[k];
        current[k] = value;
      }
      const change = absoluteMax(next);
      if (change > 0) for (let i = 0; i < b.rows; i++) axpy(slopes[i], at(hessian, j, i), next);
      moved = Math.max(moved, change);
    });
    if (moved <= tolerance) break;
  }
  return b;
}
