/** From the sites' Fourier sums to M, the mean of g(ω) ω ω', where g is the power of the responses at ω. */
import { fromRows, row, toRows, transpose, type Dense } from '../../../math/linalg/dense.js';
import { gram, multiply } from '../../../math/linalg/products.js';
import { clamp, descendingOrder, split } from '../../../math/linalg/vector.js';
import { averagedKernel } from './averaged-kernel.js';
import { frequencyChunks } from './frequencies.js';
import { rankOf, type Inputs } from './inputs.js';
import type { Job } from './job.js';
import { fourierSums, inputCount, waveLengths, type WaveParams } from './wave-statistics.js';

export interface Recipe {
  estimator: 'balanced' | 'kernel' | 'euler' | 'discrepancy';
  frequencies?: number;
  fraction?: number;
}

/** Correlations that agree to so many places tie, so that rounding does not choose among them. */
const PLACES = 1e9;
/** A wave with less variance is constant over the rows. */
const FLAT = 1e-9;
/** The share of the frequencies that a filter keeps by default. */
const FRACTIONS = { euler: 0.2, discrepancy: 0.05 };
/** The mean squared length of the discrepancy's frequencies. */
const LOW_FREQUENCY = 0.02 * Math.PI ** 2;
/** Of an entry of the kernel estimators' frequencies. */
const MAX_VARIANCE = 0.1;

/** The balanced estimator's sums are about half as many as the table's values. The others need far more. */
function defaultFrequencies({ rows, outcomes }: Job, size: number, estimator: Recipe['estimator']): number {
  const cells = rows * size;
  if (estimator === 'balanced') return clamp(Math.floor(cells / (4 * outcomes.length)), 10, 2000);
  return estimator === 'discrepancy'
    ? clamp(2 * cells, 500, Math.min(1000 * size, 20_000))
    : clamp(8 * cells, 500, 20_000);
}

function spreadOf({ estimator }: Recipe, rank: number): number | 'unit' {
  if (estimator === 'euler') return 'unit';
  // A signal fades as exp(−|ω|²), so the frequencies must not lengthen with the columns.
  return Math.sqrt(estimator === 'discrepancy' ? LOW_FREQUENCY / rank : Math.min(MAX_VARIANCE, 1 / rank));
}

export function waveRequest(job: Job, inputs: Inputs, recipe: Recipe): WaveParams {
  const { columns, map, whitened, covariance } = inputs;
  const filter = recipe.estimator === 'euler' || recipe.estimator === 'discrepancy';
  const count = recipe.frequencies ?? defaultFrequencies(job, covariance.rows, recipe.estimator);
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

/** M for each set of sums, over the variables that the frequencies act on. */
export function kernelsOf(params: WaveParams, totals: readonly Float64Array[], recipe: Recipe): Dense[] {
  const { spread } = params.draw;
  if (!params.filter && spread !== 'unit')
    return totals.map((each) => averagedKernel(params, each, spread ** 2, recipe.estimator === 'balanced'));
  const usual = recipe.estimator === 'euler' ? FRACTIONS.euler : FRACTIONS.discrepancy;
  return filteredKernels(params, totals, recipe.fraction ?? usual);
}

export async function fourierKernel(job: Job, inputs: Inputs, recipe: Recipe): Promise<Dense> {
  job.stage('Fourier sums');
  const params = waveRequest(job, inputs, recipe);
  return kernelsOf(params, [await job.federation.sum(fourierSums, params)], recipe)[0];
}
