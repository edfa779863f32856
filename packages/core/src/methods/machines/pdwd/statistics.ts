import * as z from 'zod';
import { columnsSchema, range } from '../../../base/lists.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { packTriangle, transpose, triangleLength } from '../../../math/linalg/dense.js';
import { gram } from '../../../math/linalg/products.js';
import { concat, scale } from '../../../math/linalg/vector.js';
import { COUNTS, defineStatistic, MOMENTS, SLOW_STEP } from '../../../protocol/statistic.js';
import { ownSlices, ownSlicingSchema } from '../../../statistics/slicing.js';
import {
  centredRows,
  inputCount,
  MIN_VARIANCE,
  ownFit,
  ownFitParams,
  type OwnFit,
  type OwnFitParams,
} from './own-fit.js';

/** Whether the site's response forms two slices; then for each column, whether it varies at such a site. */
export const oneShotCensus = defineStatistic({
  name: 'one-shot-census',
  reveals: 'with combine=one-shot, at how many sites the response and each column vary',
  params: z.strictObject({ columns: columnsSchema, slicing: ownSlicingSchema }),
  length: ({ columns }) => 1 + columns.length,
  precision: () => COUNTS,
  compute(rows, { columns, slicing }) {
    if (ownSlices(rows, slicing).counts.length < 2) return new Float64Array(1 + columns.length);
    const squares = centredRows(rows).sum(columns, (block) => block.squares());
    return concat([[1], squares.map((value) => Number(value > MIN_VARIANCE * rows.count))]);
  },
});

export const shortSites = defineStatistic({
  name: 'short-sites',
  reveals: 'with combine=one-shot, how many sites have too few rows to fit alone',
  params: z.strictObject({ inputs: z.int().positive() }),
  length: () => 1,
  precision: () => COUNTS,
  compute: (rows, { inputs }) => Float64Array.of(Number(rows.count <= inputs + 1)),
});

/** Under the default cap a descent seldom takes more steps. Whoever raises the cap expects to need it. */
const USUAL = { steps: 100, cap: 2000 };

function ownFitWork(params: OwnFitParams, rows: number): number {
  const { columns, machine, maxIterations, ladle } = params;
  const [slices, inputs] = [Math.min(rows, machine.slicing.most), inputCount(params)];
  const tasks = Array.isArray(machine.targets)
    ? machine.targets.length
    : slices ** (machine.targets === 'ova' ? 2 : 1);
  const steps =
    (maxIterations > USUAL.cap ? maxIterations : Math.min(maxIterations, USUAL.steps)) *
    tasks *
    (2 * columns.length + SLOW_STEP);
  return rows * (columns.length ** 2 + steps) + (ladle?.replicates ?? 0) * inputs * (inputs + tasks) ** 2;
}

function rememberedFit(rows: SiteRows, params: OwnFitParams): OwnFit | undefined {
  return rows.remember(`own-fit:${JSON.stringify(params)}`, () => ownFit(rows, params));
}

/** The triangle of the sum of β β′ over the site's own tasks, times its share of the rows. */
export const oneShotMatrix = defineStatistic({
  name: 'one-shot-matrix',
  reveals: "with combine=one-shot, the mean over sites of the products of each one's own slopes",
  params: ownFitParams,
  length: (params) => triangleLength(inputCount(params)),
  precision({ machine: { cost, targets, slicing } }) {
    // White slopes are no longer than the root of the objective at the start. A share of the rows times that is at most the cost.
    const tasks = Array.isArray(targets) ? targets.length : slicing.most ** 2;
    return { bound: (2 * tasks * cost) / MIN_VARIANCE, step: MOMENTS.step * Math.min(1, cost) ** 2 };
  },
  work: ownFitWork,
  compute(rows, params) {
    const fit = rememberedFit(rows, params);
    if (!fit) return new Float64Array(triangleLength(inputCount(params)));
    return scale(packTriangle(gram(transpose(fit.slopes))), rows.count / params.total);
  },
});

/** Whether the site fitted, and whether it failed to converge; with the ladle, whether its K exceeds 0, 1, and so on. */
export const oneShotTally = defineStatistic({
  name: 'one-shot-tally',
  reveals: 'with combine=one-shot, how many sites converged, and how many chose each K',
  params: ownFitParams,
  length: (params) => 2 + (params.ladle ? inputCount(params) : 0),
  precision: () => COUNTS,
  work: ownFitWork,
  compute(rows, params) {
    const fit = rememberedFit(rows, params);
    return concat([
      [Number(fit !== undefined), Number(fit?.converged === false)],
      range(params.ladle ? inputCount(params) : 0).map((k) => Number((fit?.dimension ?? 0) > k)),
    ]);
  },
});

export const ONE_SHOT_STATISTICS = [oneShotCensus, shortSites, oneShotMatrix, oneShotTally];
