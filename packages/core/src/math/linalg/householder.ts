import { norm } from './vector.js';

/**
 * Overwrites x with v, of length √2 or zero, such that I − v v' maps the old x to a multiple of the first
 * axis. Returns that multiple.
 */
export function makeReflector(x: Float64Array): number {
  const length = norm(x);
  if (length === 0) {
    x.fill(0);
    return 0;
  }
  const image = x[0] > 0 ? -length : length;
  const factor = 1 / (Math.sqrt(length) * Math.sqrt(length + Math.abs(x[0])));
  x[0] -= image;
  for (let i = 0; i < x.length; i++) x[i] *= factor;
  return image;
}

/** Applies I − v v' to the entries of `data` that start at `offset`. */
export function reflect(v: Float64Array, data: Float64Array, offset: number): void {
  let projection = 0;
  for (let i = 0; i < v.length; i++) projection += v[i] * data[offset + i];
  for (let i = 0; i < v.length; i++) data[offset + i] -= projection * v[i];
}
