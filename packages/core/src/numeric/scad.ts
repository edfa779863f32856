/** Beyond this multiple of `rho` the penalty is flat (Fan and Li 2001). */
const SCAD_SHAPE = 3.7;

/** The SCAD penalty of a size of at least 0. */
export function scadPenalty(size: number, rho: number): number {
  if (size <= rho) return rho * size;
  const left = Math.max(SCAD_SHAPE * rho - size, 0);
  return ((SCAD_SHAPE + 1) * rho ** 2 - left ** 2 / (SCAD_SHAPE - 1)) / 2;
}

/** The derivative of {@link scadPenalty}; at 0, from the right. */
export function scadSlope(size: number, rho: number): number {
  return size <= rho ? rho : Math.max(SCAD_SHAPE * rho - size, 0) / (SCAD_SHAPE - 1);
}

/** The b that minimises curvature (b − value)² / 2 + SCAD(|b|), for any positive curvature. */
export function scadThreshold(value: number, rho: number, curvature = 1): number {
  const size = Math.abs(value);
  const soft = Math.min(Math.max(size - rho / curvature, 0), rho);
  const bend = curvature * (SCAD_SHAPE - 1);
  let best: number;
  if (bend > 1) {
    if (soft < rho) best = soft;
    else best = size >= SCAD_SHAPE * rho ? size : (bend * size - SCAD_SHAPE * rho) / (bend - 1);
  } else {
    // The middle piece is concave, so the minimum lies on one of the outer two.
    const flat = Math.max(size, SCAD_SHAPE * rho);
    const cost = (b: number): number => (curvature * (b - size) ** 2) / 2 + scadPenalty(b, rho);
    best = cost(soft) <= cost(flat) ? soft : flat;
  }
  return best === 0 ? 0 : Math.sign(value) * best;
}
