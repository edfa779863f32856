/** From the sites' Fourier sums to M, the mean of g(ω) ω ω', where g is the power of the responses at ω. */
import {
  addScaled,
  addToDiagonal,
  dense,
  diagonal,
  fromRows,
  row,
  scaled,
  scaleRows,
  toRows,
  transpose,
  unpackTriangle,
  type Dense,
} from '../../linalg/dense.js';
import { apply, gram, multiply, symmetricProduct } from '../../linalg/products.js';
import { axpy, clamp, descendingOrder, dot, range, split, sum } from '../../linalg/vector.js';
import { frequencyChunks } from '../../numeric/frequencies.js';
import { fourierSums, inputCount, waveLengths, type WaveParams } from '../../statistics/fourier.js';
import { rankOf, type Inputs } from './inputs.js';
import type { Job } from './job.js';

export interface Recipe {
  estimator: 'balanced' | 'kernel' | 'euler' | 'discrepancy';
  frequencies?: number;
  fraction?: number;
}

/** Correlations that agree to so many places tie, so that rounding does not choose among them. */
const PLACES = 1e9;
/** A wave with less variance is constant over the rows. */
const FLAT = 1e-9;

/** The kernel's sums are about a quarter as many as the table's values. A filter needs far more. */
export function defaultFrequencies({ rows, outcomes }: Job, size: number, filter: boolean): number {
  const cells = rows * size;
  return filter
    ? clamp(2 * cells, 500, Math.min(1000 * size, 20_000))
    : clamp(Math.floor(cells / (8 * outcomes.length)), 10, 1000);
}

function spreadOf({ estimator }: Recipe, rank: number): number | 'unit' {
  if (estimator === 'euler') return 'unit';
  // A signal fades as exp(−|ω|²), so the frequencies must not lengthen with the columns.
  return Math.sqrt(estimator === 'discrepancy' ? (0.02 * Math.PI ** 2) / rank : Math.min(0.1, 1 / rank));
}

export function waveRequest(job: Job, inputs: Inputs, recipe: Recipe): WaveParams {
  const { columns, map, whitened, covariance } = inputs;
  const filter = recipe.estimator === 'euler' || recipe.estimator === 'discrepancy';
  const count = recipe.frequencies ?? defaultFrequencies(job, covariance.rows, filter);
  const whole = whitened && map ? multiply(whitened.root, map) : (whitened?.root ?? map);
  return {
    columns,
    total: job.rows,
    outcomes: job.outcomes,
    map: whole && toRows(whole),
    draw: { seed: job.seed, count, spread: spreadOf(recipe, rankOf(inputs)) },
    filter,
  };
}

/** Σ weight ω ω'. */
function weightedOuter(frequencies: Dense, weights: ArrayLike<number>): Dense {
  return symmetricProduct(transpose(scaleRows(frequencies, weights)), transpose(frequencies));
}

/** The power of each frequency that passes the filter, over their number. The sums may be of some folds only. */
function filteredPowers(params: WaveParams, totals: Float64Array, fraction: number): Float64Array {
  const { outcomes, draw } = params;
  const q = outcomes.length;
  const [head, waves] = split(
    totals.map((value) => value / totals[0]),
    waveLengths(params),
  );
  const [powers, correlations] = [new Float64Array(draw.count), new Float64Array(draw.count)];
  for (let k = 0; k < draw.count; k++) {
    const sums = waves.subarray(k * (2 * q + 3));
    const squares = [sums[2 * q + 2], 1 - sums[2 * q + 2]];
    for (let part = 0; part < 2; part++) {
      const mean = sums[2 * q + part];
      for (let r = 0; r < q; r++) {
        const power = (sums[part * q + r] - mean * head[1 + r]) ** 2;
        const variances = (squares[part] - mean ** 2) * (head[1 + q + r] - head[1 + r] ** 2);
        powers[k] += power;
        if (variances > FLAT)
          correlations[k] = Math.max(correlations[k], Math.round(PLACES * Math.sqrt(power / variances)));
      }
    }
  }
  const kept = descendingOrder(correlations).slice(0, Math.max(1, Math.round(fraction * draw.count)));
  const weights = new Float64Array(draw.count);
  for (const k of kept) weights[k] = powers[k] / kept.length;
  return weights;
}

/** The frequencies that pass any of the filters are held, and the rest dropped as they are drawn. */
function filteredKernels(params: WaveParams, totals: readonly Float64Array[], fraction: number): Dense[] {
  const weights = totals.map((each) => filteredPowers(params, each, fraction));
  const kept = weights.map(() => [] as Float64Array[]);
  for (const { first, frequencies } of frequencyChunks(params.draw, inputCount(params))) {
    weights.forEach((each, s) => {
      for (let k = 0; k < frequencies.rows; k++) {
        const root = Math.sqrt(each[first + k]);
        if (root > 0) kept[s].push(row(frequencies, k).map((value) => root * value));
      }
    });
  }
  return kept.map((rows) => gram(transpose(fromRows(rows, inputCount(params)))));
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

/** The draw estimates only what g₀ and a constant leave of the power, and so needs few frequencies. */
function averagedKernel(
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
  let mean = 0;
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
    mean += sum(rest) / draw.count;
    axpy(kernel.data, 1 / draw.count, weightedOuter(frequencies, rest).data);
    axpy(outer.data, 1 / draw.count, gram(transpose(frequencies)).data);
  }
  for (const { b, h } of moments) axpy(kernel.data, 1, lowOrderKernel(b, h, variance, balanced).data);
  return addToDiagonal(addScaled(kernel, -mean, outer), mean * variance);
}

/** M for each set of sums, over the variables that the frequencies act on. */
export function kernelsOf(params: WaveParams, totals: readonly Float64Array[], recipe: Recipe): Dense[] {
  const { spread } = params.draw;
  if (!params.filter && spread !== 'unit')
    return totals.map((each) => averagedKernel(params, each, spread ** 2, recipe.estimator === 'balanced'));
  return filteredKernels(params, totals, recipe.fraction ?? (recipe.estimator === 'euler' ? 0.2 : 0.05));
}

export async function fourierKernel(job: Job, inputs: Inputs, recipe: Recipe): Promise<Dense> {
  job.stage('Fourier sums');
  const params = waveRequest(job, inputs, recipe);
  job.spend(fourierSums.length(params), inputs.columns);
  return kernelsOf(params, [await job.federation.sum(fourierSums, params)], recipe)[0];
}
