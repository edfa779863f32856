import { range } from '../../base/lists.js';

const STEPS = 512;
const STEP = (2 * Math.PI) / STEPS;
const COSINES = Float64Array.from(range(STEPS), (k) => Math.cos(k * STEP));
const SINES = Float64Array.from(range(STEPS), (k) => Math.sin(k * STEP));

/**
 * Every cosine, then every sine, from a table and a short series for the rest of each angle. It is several times
 * quicker than the built-in pair, and its error is about that of rounding the angle.
 */
export function cosinesAndSines(angles: Float64Array): Float64Array {
  const count = angles.length;
  const out = new Float64Array(2 * count);
  for (let i = 0; i < count; i++) {
    const steps = Math.floor(angles[i] * (1 / STEP) + 0.5);
    const rest = angles[i] - steps * STEP;
    const square = rest * rest;
    const cos = 1 - square * (0.5 - square * (1 / 24));
    const sin = rest * (1 - square * (1 / 6 - square * (1 / 120)));
    const k = steps & (STEPS - 1);
    out[i] = COSINES[k] * cos - SINES[k] * sin;
    out[count + i] = SINES[k] * cos + COSINES[k] * sin;
  }
  return out;
}
