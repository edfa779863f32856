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
