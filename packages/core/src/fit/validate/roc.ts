/** The area under the ROC curve, from the cases' ranks among all predictions, with the variance of DeLong et al. (1988). */
import * as z from 'zod';
import { columnsSchema, numbersSchema } from '../../base/lists.js';
import { triangleLength } from '../../math/linalg/dense.js';
import { concat, split, sum } from '../../math/linalg/vector.js';
import { countThrough } from '../../math/ranks/slicing.js';
import { SLOW_STEP } from '../../protocol/statistic.js';
import { defineHeldOut, ERRORS, momentsOf, total, type Program } from '../held-out/sums.js';
import { positionsOf, rankedParams, type Bin, type Ranked } from './cells.js';
import { readMeans, varianceOf, wald, type Estimated } from './intervals.js';
import type { Curves } from './validation.js';

/** A candidate's cells, each with the share of cases in its bin. */
const curveSchema = z.strictObject({
  starts: columnsSchema,
  widths: columnsSchema,
  sizes: columnsSchema,
  shares: numbersSchema,
});

function runningTotals(values: readonly number[]): number[] {
  let through = 0;
  return [0, ...values.map((value) => (through += value))];
}

/**
 * The sum of the cases' ranks, less a half each, and every row's placement: the share of the other class that it is
 * rightly ordered with. A row has the middle rank of its cell, and a lean by where it lies there. True leans cancel in a
 * cell, so taking the cases' share of them from every row costs nothing and cancels most of their error.
 */
function place(
  positions: Uint32Array,
  outcomes: Float64Array,
  { starts, widths, sizes, shares }: z.infer<typeof curveSchema>,
): { ranks: number; placements: Float64Array } {
  const [rowsBelow, casesBelow] = [sizes, sizes.map((size, c) => size * shares[c])].map(runningTotals);
  const [rows, cases] = [rowsBelow[sizes.length], casesBelow[sizes.length]];
  let ranks = 0;
  const placements = outcomes.map((outcome, i) => {
    const c = countThrough(starts, positions[i]) - 1;
    const lean = (sizes[c] - 1) * ((positions[i] - starts[c] + 0.5) / widths[c] - 0.5);
    const middle = rowsBelow[c] + sizes[c] / 2;
    ranks += outcome * middle + (outcome - shares[c]) * lean;
    const lowerCases = casesBelow[c] + shares[c] * (sizes[c] / 2 + lean);
    return outcome === 1 ? (middle + lean - lowerCases) / (rows - cases) : 1 - lowerCases / cases;
  });
  return { ranks, placements };
}

/** Each candidate's sum of ranks, and then the moments of the placements of the controls and of the cases. */
export const predictionRanks = defineHeldOut({
  name: 'prediction-ranks',
  reveals: "the area under each candidate's ROC curve, and the covariances of these areas",
  params: rankedParams.extend({ curves: z.array(curveSchema) }),
  length: ({ candidates }) => candidates + 2 * triangleLength(candidates + 1),
  precision: () => ERRORS,
  work: ({ candidates }, rows) => SLOW_STEP * candidates * rows,
  sum(held, params) {
    const [outcomes] = held.outcomes;
    const placed = positionsOf(held, params).byRow.map((own, m) => place(own, outcomes, params.curves[m]));
    const moments = [0, 1].map((wanted) =>
      momentsOf(placed.map(({ placements }) => placements.filter((_, i) => outcomes[i] === wanted))),
    );
    return concat([placed.map(({ ranks }) => ranks), ...moments]);
  },
});

/** Each candidate's area, and its difference from the first one's. */
export function* areas(params: Ranked, bins: Bin[][]): Program<{ auc: Estimated; difference: Estimated }[]> {
  const curves = bins.map((own) => {
    const cells = own.flatMap((bin) => bin.cells.map((cell) => ({ ...cell, share: bin.observed })));
    return {
      starts: cells.map(({ start }) => start),
      widths: cells.map(({ width }) => width),
      sizes: cells.map(({ rows }) => rows),
      shares: cells.map(({ share }) => share),
    };
  });
  const { candidates } = params;
  const length = triangleLength(candidates + 1);
  const [ranks, ...moments] = split(yield* total(predictionRanks, { ...params, curves }), [
    candidates,
    length,
    length,
  ]);
  const [controls, cases] = moments.map((triangle) => readMeans(triangle, candidates));
  const aucs = Array.from(ranks, (rankSum) => (rankSum / cases.rows - cases.rows / 2) / controls.rows);
  const variance = (...terms: [number, number][]): number =>
    varianceOf(controls, ...terms) + varianceOf(cases, ...terms);
  return aucs.map((auc, m) => ({
    auc: wald(auc, variance([m, 1]), [0, 1]),
    difference: wald(auc - aucs[0], variance([m, 1], [0, -1]), [-1, 1]),
  }));
}

/** A point at each cut between bins, from the highest. */
export function rocCurve(bins: readonly Bin[]): Curves['roc'] {
  const cases = bins.map(({ rows, observed }) => Math.round(rows * observed)).reverse();
  const controls = bins.map(({ rows, observed }) => Math.round(rows * (1 - observed))).reverse();
  const alarms = runningTotals(controls);
  return runningTotals(cases).map((found, b) => ({
    sensitivity: found / sum(cases),
    specificity: 1 - alarms[b] / sum(controls),
  }));
}
