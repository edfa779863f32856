/** Sums of functions of outcomes and held-out predictions. */
import * as z from 'zod';
import { numbersSchema } from '../../base/lists.js';
import { fromRows, packTriangle, triangleLength } from '../../math/linalg/dense.js';
import { gram } from '../../math/linalg/products.js';
import { axpy, dot, sum } from '../../math/linalg/vector.js';
import type { Federation } from '../../protocol/federation.js';
import type { Precision } from '../../protocol/ring.js';
import { WIDE, type Statistic } from '../../protocol/statistic.js';
import { heldOutOf, heldOutParams, type HeldOut, type HeldOutKey } from './predictions.js';

export interface HeldOutStatistic<Params> extends Statistic<Params> {
  /** One site's part. */
  sum(held: HeldOut, params: Params): Float64Array;
}

export function defineHeldOut<Params extends HeldOutKey>(
  statistic: Omit<HeldOutStatistic<Params>, 'compute'>,
): HeldOutStatistic<Params> {
  return { ...statistic, compute: (rows, params) => statistic.sum(heldOutOf(rows, params), params) };
}

/** Of standardised values. A held-out row's error has no bound, and its fourth power is summed. */
export const ERRORS: Precision = { bound: 2 ** 120, step: 2 ** -56 };

/** The triangle of the sums of products of a constant 1 and these variables. */
export function momentsOf(variables: readonly Float64Array[]): Float64Array {
  return packTriangle(gram(fromRows([variables[0].map(() => 1), ...variables])));
}

/** The number of rows, the sum of each outcome, and the sum of all their squares, about `center`. */
export const heldOutOutcomes = defineHeldOut({
  name: 'held-out-outcomes',
  reveals: "the response's mean and variance, or the size of each class",
  params: heldOutParams.extend({ center: numbersSchema }),
  length: ({ outcomes }) => outcomes + 2,
  precision: () => WIDE,
  sum({ outcomes }, { center }) {
    const centered = outcomes.map((values, c) => values.map((value) => value - center[c]));
    const squares = sum(centered.map((values) => dot(values, values)));
    return Float64Array.of(outcomes[0].length, ...centered.map(sum), squares);
  },
});

/** Outcomes and predictions are taken about `center`, and divided by `scale`. */
export const scaledParams = heldOutParams.extend({ center: numbersSchema, scale: z.number().positive() });
export type Scaled = z.infer<typeof scaledParams>;

/** The moments of each row's squared errors: the centre's, and then each candidate's. */
export const heldOutLosses = defineHeldOut({
  name: 'held-out-losses',
  reveals: "each candidate's mean squared error, and the covariances of the rows' squared errors",
  params: scaledParams,
  length: ({ candidates }) => triangleLength(candidates + 2),
  precision: () => ERRORS,
  sum({ outcomes, predictions }, { center, scale }) {
    const losses = (predicted: (c: number, i: number) => number): Float64Array => {
      const total = new Float64Array(outcomes[0].length);
      outcomes.forEach((values, c) =>
        values.forEach((value, i) => (total[i] += ((value - predicted(c, i)) / scale) ** 2)),
      );
      return total;
    };
    return momentsOf([losses((c) => center[c]), ...predictions.map((own) => losses((c, i) => own[c][i]))]);
  },
});

/** The moments of the outcome and each candidate's prediction, added over the outcomes. They give any blend's error. */
export const heldOutProducts = defineHeldOut({
  name: 'held-out-products',
  reveals: "the means and covariances of the response and the candidates' predictions",
  params: scaledParams,
  length: ({ candidates }) => triangleLength(candidates + 2),
  precision: () => ERRORS,
  sum({ outcomes, predictions }, { candidates, center, scale }) {
    const total = new Float64Array(triangleLength(candidates + 2));
    outcomes.forEach((values, c) => {
      const variables = [values, ...predictions.map((own) => own[c])];
      axpy(total, 1, momentsOf(variables.map((each) => each.map((value) => (value - center[c]) / scale))));
    });
    return total;
  },
});

/** Yields what it wants summed, and is told the total. So it runs over a federation and on one site's rows alike. */
export type Program<Result> = Generator<[HeldOutStatistic<unknown>, unknown], Result, Float64Array>;

export function* total<Params>(statistic: HeldOutStatistic<Params>, params: Params): Program<Float64Array> {
  return yield [statistic, params];
}

export async function runPooled<Result>(federation: Federation, program: Program<Result>): Promise<Result> {
  let step = program.next();
  while (!step.done) step = program.next(await federation.sum(...step.value));
  return step.value;
}

export function runAlone<Result>(held: HeldOut, program: Program<Result>): Result {
  let step = program.next();
  while (!step.done) step = program.next(step.value[0].sum(held, step.value[1]));
  return step.value;
}
