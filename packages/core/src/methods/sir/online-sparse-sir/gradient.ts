import { counted } from '../../../base/errors.js';
import { range } from '../../../base/lists.js';
import { Random } from '../../../base/random.js';
import type { Dense } from '../../../math/linalg/dense.js';
import { apply, combineRows } from '../../../math/linalg/products.js';
import { axpy, clamp, dot, norm, scale, shrink, sum } from '../../../math/linalg/vector.js';
import type { FitContext } from '../../../toolkit/method.js';
import { refuseOption } from '../../../toolkit/options.js';
import { drawBatches, type CountedBatch } from './batches.js';
import { addSlices, deviationsOf, meanOf, sumProducts, sumSlices } from './moments.js';
import type { OnlineOptions } from './options.js';
import type { OnlineState, Track } from './state.js';
import { targetsOf, track } from './trackers.js';

const POWER_STEPS = 6;
/** In one fit, over all batches. Each is a round. */
const MAX_STEPS = 150;
/** The automatic step is this times a batch's share of the rows so far. */
const PACE = 3;

/** g, which is twice the penalty of the lasso that the steps lead to. */
export function gravityOf(options: OnlineOptions, residual: number, columns: number, rows: number): number {
  if (options.gravity !== 'auto') return options.gravity;
  return 2 * options.gravityFactor * Math.sqrt((residual * Math.log(columns)) / rows);
}

/** The largest eigenvalue of the second moments, roughly, by the power method. */
async function largestCurvature(context: FitContext): Promise<number> {
  let vector = Random.seeded(context.seed, 'curvature').normals(context.columns.length);
  for (let step = 0; step < POWER_STEPS; step++)
    [vector] = await sumProducts(context, [scale(vector, 1 / (norm(vector) || 1) / context.rows)]);
  return norm(vector);
}

/** A batch, about the mean of all rows so far. */
interface Centred {
  counts: number[];
  mean: Float64Array;
  ownMean: Float64Array;
  deviations: Dense;
}

/** Over a batch, the means of (x − mean) r and of r², where r = target − b'(x − mean), from its Σ (b'x) x. */
function residualMoments(
  { counts, mean, ownMean, deviations }: Centred,
  targets: Float64Array,
  coefficients: Float64Array,
  products: Float64Array,
): { gradient: Float64Array; square: number; curvature: number } {
  const rows = sum(counts);
  const fitted = scale(products.slice(), 1 / rows);
  axpy(fitted, -dot(coefficients, mean), ownMean);
  axpy(fitted, dot(coefficients, mean) - dot(coefficients, ownMean), mean);
  const gradient = combineRows(deviations, targets);
  axpy(gradient, -1, fitted);
  const square =
    sum(targets.map((target, h) => (counts[h] * target ** 2) / rows)) -
    2 * dot(targets, apply(deviations, coefficients)) +
    dot(coefficients, fitted);
  return { gradient, square: Math.max(0, square), curvature: norm(fitted) / (norm(coefficients) || 1) };
}

/** Takes one batch into the state. Returns the steps taken, and whether they went as far as the rate asks. */
async function learn(
  context: FitContext,
  options: OnlineOptions,
  state: OnlineState,
  { batch, counts }: CountedBatch,
  limits: { curvature: number; steps: number },
): Promise<{ steps: number; whole: boolean }> {
  const coefficients = state.tracks.map((each) => Float64Array.from(each.coefficients));
  const [sums, first] = await Promise.all([
    sumSlices(context, state, batch),
    sumProducts(context, coefficients, batch),
  ]);
  addSlices(state, { counts, sums });
  const [size, rows, columns] = [sum(counts), sum(state.counts), context.columns.length];
  const [mean, deviations, weight] = [meanOf(state), deviationsOf(state), size / rows];
  const before = state.tracks.map(({ value, vector }) => ({ value, vector: Float64Array.from(vector) }));
  const pairs = track(options.eigen, before, { deviations, weight, counts, memory: state });
  const own = { counts, sums };
  const centred = { counts, mean, ownMean: meanOf(own), deviations: deviationsOf(own, mean) };

  // A step longer than the inverse of the batch's curvature can diverge, so it is taken in parts.
  let curvature = limits.curvature + columns / size;
  const wanted = options.learningRate === 'auto' ? PACE * weight : 2 * options.learningRate * size;
  const steps = clamp(Math.ceil(wanted * curvature), 1, limits.steps);
  let covered = 0;
  for (let step = 0; step < steps; step++) {
    const products = step === 0 ? first : await sumProducts(context, coefficients, batch);
    const moments = pairs.map((pair, j) =>
      residualMoments(centred, targetsOf(deviations, pair), coefficients[j], products[j]),
    );
    curvature = Math.max(curvature, ...moments.map((each) => each.curvature));
    const length = Math.min(wanted / steps, 1 / curvature);
    covered += length;
    moments.forEach(({ gradient, square }, j) => {
      // Only before the first step are the residuals those of unseen rows.
      if (step === 0) state.tracks[j].residual += weight * (square - state.tracks[j].residual);
      const pull = (length * gravityOf(options, state.tracks[j].residual, columns, rows)) / 2;
      axpy(coefficients[j], length, gradient);
      coefficients[j] = coefficients[j].map((value) =>
        Math.abs(value) > (options.theta ?? Infinity) ? value : shrink(value, pull),
      );
    });
    if (!coefficients.every((each) => Number.isFinite(norm(each))))
      refuseOption('The steps diverged. Lower learningRate, or set solver=gram.');
  }
  const kept = Math.max(0, 1 - covered / steps) ** steps;
  state.tracks = state.tracks.map(({ residual, noise }, j) => ({
    value: pairs[j].value,
    vector: Array.from(pairs[j].vector),
    coefficients: Array.from(coefficients[j]),
    residual,
    noise: kept ** 2 * noise + ((1 - kept) ** 2 * residual) / size,
  }));
  return { steps, whole: covered >= wanted / 2 };
}

/** One pass over this fit's rows, which have these counts in the slices. It follows `tracked` directions. */
export async function gradientPass(
  context: FitContext,
  options: OnlineOptions,
  state: OnlineState,
  counts: number[],
  tracked: number,
): Promise<{ batches: number[]; iterations: number }> {
  context.stage('batches');
  const [batches, curvature] = await Promise.all([
    drawBatches(context, state.slicing, counts, options),
    largestCurvature(context),
  ]);
  const zeros = context.columns.map(() => 0);
  const blank: Track = { value: 0, vector: zeros, coefficients: zeros, residual: 0, noise: 0 };
  state.tracks = range(tracked).map((j) => state.tracks.at(j) ?? { ...blank });
  let [iterations, short] = [0, 0];
  for (const [i, batch] of batches.entries()) {
    const steps = Math.floor((MAX_STEPS - iterations) / (batches.length - i));
    const taken = await learn(context, options, state, batch, { curvature, steps });
    iterations += taken.steps;
    short += Number(!taken.whole);
  }
  if (short > batches.length / 2)
    context.notice(
      `To stay stable, ${counted(short, 'batch', 'batches')} took less than half the step of the learning rate. Strongly correlated columns are better fitted with solver=gram.`,
    );
  return { batches: batches.map((batch) => sum(batch.counts)), iterations };
}
