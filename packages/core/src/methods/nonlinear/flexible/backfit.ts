import { range } from '../../../base/lists.js';
import { dense, row, rowRange, tabulate, transpose, type Dense } from '../../../math/linalg/dense.js';
import { leading, positiveEigen, whitenedEigen, whitener, type Eigen } from '../../../math/linalg/eigen.js';
import { apply, combineRows, gram } from '../../../math/linalg/products.js';
import { argmax, axpy, concat, dot, norm, scale, sum } from '../../../math/linalg/vector.js';
import type { CurveMoments } from './moments.js';
import type { FlexibleOptions } from './options.js';

const TOLERANCE = 1e-4;
const NEGLIGIBLE = 1e-12;
const PENALTIES = range(33).map((i) => 10 ** (i / 4 - 4));

/** For each column, the weights of its modes. At length 1, the curve has variance 1. */
type Curves = Float64Array[];

/** SIR on the curves: squared canonical correlations, and directions whose scores have variance 1. */
export interface Scoring extends Eigen {
  /** Columns by slices. */
  between: Dense;
  /** Of the curves' covariance. */
  rank: number;
}

export function straightCurves({ columns }: CurveMoments): Curves {
  return columns.map(({ roughness }) => Float64Array.from(roughness, (_, i) => Number(i === 0)));
}

export function score(moments: CurveMoments, curves: Curves, most: number): Scoring {
  const onCurves = (a: Dense): Dense => {
    const parts = moments.columns.map(({ start }, j) =>
      combineRows(rowRange(a, start, start + curves[j].length), curves[j]),
    );
    return dense(curves.length, a.cols, concat(parts));
  };
  const between = onCurves(moments.between);
  const whitening = whitener(positiveEigen(onCurves(transpose(onCurves(moments.covariance)))));
  const eigen = whitenedEigen(gram(between), whitening);
  const { values, vectors } = leading(eigen, Math.min(most, whitening.rows));
  return { values: values.map((value) => Math.max(0, value)), vectors, between, rank: whitening.rows };
}

/** The penalty with the best restricted likelihood. `floor` is the mean squared residual with no penalty. */
export function remlPenalty(
  target: Float64Array,
  roughness: readonly number[],
  { weight, floor, observations }: { weight: number; floor: number; observations: number },
): number {
  const likelihoods = PENALTIES.map((penalty) => {
    let residual = Math.max(floor, NEGLIGIBLE);
    let complexity = 0;
    for (let j = 1; j < target.length; j++) {
      const stiffness = penalty * roughness[j];
      residual += (weight * target[j] ** 2 * stiffness) / (1 + stiffness);
      complexity += Math.log1p(1 / stiffness);
    }
    return -(observations - 2) * Math.log(residual) - complexity;
  });
  return PENALTIES[argmax(likelihoods)];
}

/** Refits each curve once, with the directions and the slices' scores held fixed. */
function sweep(moments: CurveMoments, curves: Curves, scoring: Scoring, options: FlexibleOptions): Curves {
  const { rows, columns, covariance, between } = moments;
  const { values, vectors } = scoring;
  const slopes = tabulate(curves.length, values.length, (j, i) => Math.sqrt(values[i]) * row(vectors, i)[j]);
  // For each score, the covariance of every mode with what the curves leave unexplained.
  const residuals = Array.from(values, (value, i) => {
    const sliceScores = combineRows(scoring.between, row(vectors, i));
    const residual = apply(between, scale(sliceScores, value > NEGLIGIBLE ? 1 / Math.sqrt(value) : 0));
    const fitted = concat(curves.map((curve, j) => scale(curve.slice(), row(slopes, j)[i])));
    axpy(residual, -1, apply(covariance, fitted));
    return residual;
  });
  let loss = values.length - sum(values);

  const propose = (j: number): { curve: Float64Array; step: Float64Array; gain: number } => {
    const { start, roughness } = columns[j];
    const weight = dot(row(slopes, j), row(slopes, j));
    const free = new Float64Array(roughness.length);
    residuals.forEach((residual, i) =>
      axpy(free, row(slopes, j)[i] / weight, residual.subarray(start, start + free.length)),
    );
    const target = free.map((move, m) => curves[j][m] + move);
    const floor = loss - weight * dot(free, free);
    const penalty =
      options.smoothing === 'auto'
        ? remlPenalty(target, roughness, { weight, floor, observations: values.length * rows })
        : options.smoothing;
    const curve = target.map((value, m) => value / (1 + penalty * roughness[m]));
    const step = curve.map((value, m) => value - curves[j][m]);
    return { curve, step, gain: weight * (2 * dot(free, step) - dot(step, step)) };
  };

  const next = [...curves];
  const waiting = range(curves.length).filter((j) => dot(row(slopes, j), row(slopes, j)) >= NEGLIGIBLE);
  while (waiting.length > 0) {
    const proposals = (options.backfit === 'greedy' ? waiting : waiting.slice(0, 1)).map(propose);
    const best = argmax(proposals.map(({ gain }) => gain));
    const [j] = waiting.splice(best, 1);
    const { curve, step, gain } = proposals[best];
    const change = combineRows(rowRange(covariance, columns[j].start, columns[j].start + step.length), step);
    residuals.forEach((residual, i) => axpy(residual, -row(slopes, j)[i], change));
    loss -= gain;
    // The sign is free, and is chosen so that the curve rises with the column on the whole.
    if (norm(curve) > NEGLIGIBLE) next[j] = scale(curve, (curve[0] < 0 ? -1 : 1) / norm(curve));
  }
  return next;
}

/** Alternates sweeps with SIR on the curves, from straight lines in the ranks. `working` scores shape the curves. */
export function backfit(
  moments: CurveMoments,
  working: number,
  options: FlexibleOptions,
): { curves: Curves; scoring: Scoring; iterations: number; converged: boolean } {
  let curves = straightCurves(moments);
  let scoring = score(moments, curves, working);
  for (let iterations = 1; ; iterations++) {
    const before = scoring.values;
    curves = sweep(moments, curves, scoring, options);
    scoring = score(moments, curves, working);
    const converged = scoring.values.every((value, i) => Math.abs(value - (before.at(i) ?? 0)) < TOLERANCE);
    if (converged || iterations === options.maxIterations) return { curves, scoring, iterations, converged };
  }
}
