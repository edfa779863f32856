import { range } from '../../../base/lists.js';
import {
  addScaled,
  addToDiagonal,
  dense,
  diagonal,
  row,
  scaled,
  scaleRows,
  transpose,
  unpackTriangle,
  type Dense,
} from '../../../math/linalg/dense.js';
import { apply, gram, multiply, symmetricProduct } from '../../../math/linalg/products.js';
import { axpy, dot, norm, split, sum } from '../../../math/linalg/vector.js';
import { frequencyChunks } from './frequencies.js';
import { inputCount, waveLengths, type WaveParams } from './wave-statistics.js';

/** Σ weight ω ω'. */
function weightedOuter(frequencies: Dense, weights: ArrayLike<number>): Dense {
  return symmetricProduct(transpose(scaleRows(frequencies, weights)), transpose(frequencies));
}

/**
 * With b the mean of y z and H that of y z z', the power is near g₀ = exp(−|ω|²) [(ω'b)² + (ω'Hω)² / 4]. This is the
 * mean of g₀ ω ω' over normal frequencies of this variance, by Isserlis's theorem.
 *
 * There H weighs less the shorter the frequencies, and its term H tr H can cancel a direction that curves against
 * the others. `balanced` puts H² / 2 in its place, which noise raises as far as it does 2 b b'.
 */
function lowOrderKernel(b: Float64Array, h: Dense, variance: number, balanced: boolean): Dense {
  const tilted = variance / (1 + 2 * variance);
  const trace = sum(diagonal(h));
  const linear = addToDiagonal(scaled(gram(dense(b.length, 1, b)), 2), dot(b, b));
  const quadratic = addToDiagonal(
    addScaled(scaled(gram(h), 8), 4 * trace, h),
    trace ** 2 + 2 * dot(h.data, h.data),
  );
  const both = balanced ? addScaled(linear, 0.5, gram(h)) : addScaled(linear, tilted / 4, quadratic);
  return scaled(both, tilted ** 2 * (1 + 2 * variance) ** (-b.length / 2));
}

/** The draw estimates only what g₀ and a constant leave of the power, which lowers its error. */
export function averagedKernel(
  params: WaveParams,
  totals: Float64Array,
  variance: number,
  balanced: boolean,
): Dense {
  const { outcomes, draw } = params;
  const size = inputCount(params);
  const [, waves, lowOrder] = split(totals, waveLengths(params));
  const moments = split(
    lowOrder,
    outcomes.map(() => lowOrder.length / outcomes.length),
  ).map((each) => ({ b: each.slice(0, size), h: unpackTriangle(each.subarray(size), size) }));
  const sums = dense(draw.count, 2 * outcomes.length, waves);
  const [kernel, outer] = [dense(size, size), dense(size, size)];
  const [rests, fourths] = [new Float64Array(draw.count), new Float64Array(draw.count)];
  for (const { first, frequencies } of frequencyChunks(draw, size)) {
    const places = range(frequencies.rows);
    const rest = Float64Array.from(places, (k) => dot(row(sums, first + k), row(sums, first + k)));
    for (const { b, h } of moments) {
      const [slopes, bent] = [apply(frequencies, b), multiply(frequencies, h)];
      for (const k of places) {
        const omega = row(frequencies, k);
        rest[k] -= Math.exp(-dot(omega, omega)) * (slopes[k] ** 2 + dot(omega, row(bent, k)) ** 2 / 4);
      }
    }
    rests.set(rest, first);
    for (const k of places) fourths[first + k] = norm(row(frequencies, k)) ** 4;
    axpy(kernel.data, 1 / draw.count, weightedOuter(frequencies, rest).data);
    axpy(outer.data, 1 / draw.count, gram(transpose(frequencies)).data);
  }
  const mean = sum(rests) / draw.count;
  const drawn = addScaled(kernel, -mean, outer);
  // James and Stein's rule: where the frequencies are few, most of what they add is their own noise.
  const squares = rests.map((rest) => (rest - mean) ** 2);
  const noise = dot(squares, fourths) / draw.count ** 2;
  const trust = balanced && noise > 0 ? Math.max(0, 1 - noise / dot(drawn.data, drawn.data)) : 1;
  return moments.reduce(
    (total, { b, h }) => addScaled(total, 1, lowOrderKernel(b, h, variance, balanced)),
    addToDiagonal(scaled(drawn, trust), mean * variance),
  );
}
