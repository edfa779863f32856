import type { Random } from '../../base/random.js';
import type { Dense } from './dense.js';
import { makeReflector, reflect } from './householder.js';

/**
 * A uniformly random orthogonal matrix is a product of signed reflections, one drawn for each trailing block
 * (Stewart 1980). Calls back with each in turn, so that the matrix is never stored.
 */
function drawReflections(size: number, random: Random, use: (v: Float64Array, sign: number) => void): void {
  for (let length = 1; length <= size; length++) {
    const v = random.normals(length);
    use(v, makeReflector(v) < 0 ? -1 : 1);
  }
}

/** Multiplies each row, in place, by one uniformly random orthogonal matrix. */
export function rotateAtRandom(a: Dense, random: Random): Dense {
  drawReflections(a.cols, random, (v, sign) => {
    for (let first = a.cols - v.length; first < a.data.length; first += a.cols) {
      a.data[first] *= sign;
      reflect(v, a.data, first);
    }
  });
  return a;
}

/** Undoes {@link rotateAtRandom}, given the same stream. */
export function undoRandomRotation(a: Dense, random: Random): Dense {
  const steps: [Float64Array, number][] = [];
  drawReflections(a.cols, random, (v, sign) => steps.push([v, sign]));
  for (const [v, sign] of steps.reverse()) {
    for (let first = a.cols - v.length; first < a.data.length; first += a.cols) {
      reflect(v, a.data, first);
      a.data[first] *= sign;
    }
  }
  return a;
}
