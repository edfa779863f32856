/** The line of the response on its prediction: by least squares, or for two classes on the logit scale (Cox 1958). */
import * as z from 'zod';
import { range } from '../../base/lists.js';
import { at } from '../../math/linalg/dense.js';
import { absoluteMax, clamp, concat, sum } from '../../math/linalg/vector.js';
import { SLOW_STEP } from '../../protocol/statistic.js';
import { heldOutParams, type HeldOutKey } from '../held-out/predictions.js';
import {
  defineHeldOut,
  ERRORS,
  heldOutProducts,
  total,
  type Program,
  type Scaled,
} from '../held-out/sums.js';
import { gather, type Bin } from './cells.js';
import { readMeans, varianceOf, wald, type Estimated, type Estimates } from './intervals.js';
import type { Curves } from './validation.js';

/** A chance is held this far from 0 and 1, where it has no logit. */
const MIN_CHANCE = 1e-6;
const MAX_STEPS = 25;
const TOLERANCE = 1e-6;
/** On the logit scale. Where the curvature is slight, Newton's step is far too long. */
const MAX_SHIFT = 5;
/** Predictions whose spread is below this share of their size differ only by rounding, and give no slope. */
const FLAT = 1e-11;
const GROUPS = 10;
const TERMS = 6;

export interface Calibration extends Pick<Estimates, 'calibrationSlope' | 'calibrationIntercept'> {
  converged: boolean;
}

/** For each line, the log-likelihood, its gradient, and the triangle of its information. */
export const calibrationTerms = defineHeldOut({
  name: 'calibration-terms',
  reveals: 'the steps of a logistic regression of the response on the logit of its prediction',
  params: heldOutParams.extend({
    lines: z.array(z.tuple([z.int().nonnegative(), z.number(), z.number()])),
  }),
  length: ({ lines }) => TERMS * lines.length,
  precision: () => ERRORS,
  work: ({ lines }, rows) => 3 * SLOW_STEP * lines.length * rows,
  counting: { iterate: ['lines'] },
  sum: ({ outcomes: [outcomes], predictions }, { lines }) =>
    concat(
      lines.map(([candidate, intercept, slope]) => {
        const sums = new Float64Array(TERMS);
        predictions[candidate][0].forEach((predicted, i) => {
          const chance = clamp(predicted, MIN_CHANCE, 1 - MIN_CHANCE);
          const x = Math.log(chance / (1 - chance));
          const eta = intercept + slope * x;
          const mean = 1 / (1 + Math.exp(-eta));
          const [residual, weight] = [outcomes[i] - mean, mean * (1 - mean)];
          sums[0] += outcomes[i] * eta - Math.max(eta, 0) - Math.log1p(Math.exp(-Math.abs(eta)));
          sums[1] += residual;
          sums[2] += residual * x;
          sums[3] += weight;
          sums[4] += weight * x;
          sums[5] += weight * x * x;
        });
        return sums;
      }),
    ),
});

/** Newton's method for one line. A step that lowers the likelihood is halved. */
class Line {
  readonly candidate: number;
  /** The intercept and the slope that are to be tried next. */
  trial: Float64Array;
  done = false;
  /** Of the slope or, if that is held at 1, of the intercept. */
  estimate?: Estimated;
  readonly #free: boolean;
  #best?: { line: Float64Array; likelihood: number };

  constructor(candidate: number, start: [number, number], free: boolean) {
    this.candidate = candidate;
    this.trial = Float64Array.from(start);
    this.#free = free;
  }

  step([likelihood, g0, g1, h00, h01, h11]: Float64Array): void {
    const best = this.#best;
    if (best && likelihood < best.likelihood - TOLERANCE) {
      this.trial = this.trial.map((value, k) => (value + best.line[k]) / 2);
      return;
    }
    const determinant = h00 * h11 - h01 ** 2;
    if (!(h00 > 0) || (this.#free && !(determinant > FLAT * h00 * h11))) {
      // Later on, this means that the predictions separate the classes, and the line has no end.
      this.done = best === undefined;
      return;
    }
    const step = this.#free
      ? Float64Array.of((h11 * g0 - h01 * g1) / determinant, (h00 * g1 - h01 * g0) / determinant)
      : Float64Array.of(clamp(g0 / h00, -MAX_SHIFT, MAX_SHIFT), 0);
    this.#best = { line: this.trial, likelihood };
    this.trial = this.trial.map((value, k) => value + step[k]);
    this.done = absoluteMax(step) < TOLERANCE * (1 + absoluteMax(this.trial));
    if (this.done)
      this.estimate = this.#free ? wald(this.trial[1], h00 / determinant) : wald(this.trial[0], 1 / h00);
  }
}

export function* logisticCalibration(held: HeldOutKey, prevalence: number): Program<Calibration[]> {
  const pairs = range(held.candidates).map((m) => [
    new Line(m, [Math.log(prevalence / (1 - prevalence)), 0], true),
    new Line(m, [0, 1], false),
  ]);
  for (let steps = 0; steps < MAX_STEPS; steps++) {
    const open = pairs.flat().filter(({ done }) => !done);
    if (open.length === 0) break;
    const lines = open.map(({ candidate, trial }): [number, number, number] => [
      candidate,
      trial[0],
      trial[1],
    ]);
    const terms = yield* total(calibrationTerms, { ...held, lines });
    open.forEach((line, k) => line.step(terms.subarray(TERMS * k, TERMS * (k + 1))));
  }
  return pairs.map(([free, shifted]) => ({
    calibrationSlope: free.estimate,
    calibrationIntercept: shifted.estimate,
    converged: free.done && shifted.done,
  }));
}

export function* linearCalibration(params: Scaled): Program<Calibration[]> {
  const moments = readMeans(yield* total(heldOutProducts, params), params.candidates + 1);
  const { rows, means, covariance } = moments;
  return range(params.candidates).map((m) => {
    const [yy, yp, pp] = [at(covariance, 0, 0), at(covariance, 0, m + 1), at(covariance, m + 1, m + 1)];
    const varies = pp * rows > FLAT * (1 + means[m + 1] ** 2);
    return {
      calibrationSlope: varies ? wald(yp / pp, (yy / pp - (yp / pp) ** 2) / (rows - 2)) : undefined,
      calibrationIntercept: wald(
        params.scale * (means[0] - means[m + 1]),
        params.scale ** 2 * varianceOf(moments, [0, 1], [m + 1, -1]),
      ),
      converged: true,
    };
  });
}

/** Whole bins are joined, so the plot shows nothing that they have not. */
export function calibrationCurve(bins: readonly Bin[]): Curves['calibration'] {
  return gather(bins, GROUPS, 1).map((run) => {
    const rows = sum(run.map((bin) => bin.rows));
    const mean = (name: 'predicted' | 'observed'): number =>
      sum(run.map((bin) => bin.rows * bin[name])) / rows;
    return { rows, predicted: mean('predicted'), observed: mean('observed') };
  });
}
