import * as z from 'zod';
import { range } from '../../../base/lists.js';
import { responseScaleSchema } from '../../../data/response.js';
import type { SiteRows } from '../../../data/rows/site-rows.js';
import { spreadOver } from '../../../math/linalg/columns.js';
import { fromRows, scaled, unpackTriangle, type Dense } from '../../../math/linalg/dense.js';
import { leading, symmetricEigen, whitener } from '../../../math/linalg/eigen.js';
import { congruence, multiply } from '../../../math/linalg/products.js';
import { dot } from '../../../math/linalg/vector.js';
import { chiSquareTail } from '../../../math/special/distributions.js';
import { matrixSchema, momentParams } from '../../../protocol/statistic.js';
import { kernelFactor, ownSlices, ownSlicingSchema, sliceSums } from '../../../statistics/slicing.js';
import { countAbove } from '../../../toolkit/selectors/criteria.js';
import type { PooledSlicing } from '../../../toolkit/slicing.js';
import { Descent } from '../shared/descent.js';
import { noiseOf, scaledLadle } from '../shared/dimension.js';
import { LOSS_NAMES } from '../shared/losses.js';
import { costSchema } from '../shared/options.js';
import {
  cutTasks,
  pairTasks,
  slopesOf,
  startOf,
  taskParamsAt,
  unpackLossSums,
  type Task,
} from '../shared/problem.js';
import { machineGradients, machineNoise } from '../shared/statistics.js';

/** A machine whose tasks each site derives from its own slices. */
const ownMachineSchema = z
  .strictObject({
    loss: z.enum(LOSS_NAMES),
    cost: costSchema,
    /** A task for each cut, for each pair of slices, or for each of these expectile levels. */
    targets: z.union([z.enum(['lvr', 'ova']), z.array(z.number().gt(0).lt(1)).min(1)]),
    slicing: ownSlicingSchema,
  })
  .refine(({ loss, targets }) => (loss === 'expectile') === Array.isArray(targets));
export type OwnMachine = z.infer<typeof ownMachineSchema>;

export const ownFitParams = momentParams
  .extend({
    map: matrixSchema.min(1).optional(),
    machine: ownMachineSchema,
    response: responseScaleSchema.optional(),
    solver: z.enum(['bfgs', 'mm']),
    maxIterations: z.int().min(1).max(100_000),
    /** If given, the site also picks its own K. */
    ladle: z
      .strictObject({
        seed: z.int(),
        replicates: z.int().min(1).max(2000),
        level: z.number().gt(0).lt(1),
        spare: z.int().min(0).max(100),
      })
      .optional(),
  })
  .refine(
    ({ columns, map = [], machine, response }) =>
      map.every((weights) => weights.length === columns.length) &&
      (machine.loss !== 'expectile' || response !== undefined),
  );
export type OwnFitParams = z.infer<typeof ownFitParams>;

export interface OwnFit {
  /** Tasks by inputs. */
  slopes: Dense;
  converged: boolean;
  dimension: number;
}

export function inputCount({ columns, map }: OwnFitParams): number {
  return map?.length ?? columns.length;
}

/** Inputs have a pooled variance near 1, so a combination with less than this is constant. */
export const MIN_VARIANCE = 1e-9;

/** W with W Σ W′ = I, and a row for each dimension in which the inputs vary. */
export function inputWhitener(covariance: Dense): Dense {
  const eigen = symmetricEigen(covariance);
  return whitener(leading(eigen, countAbove(eigen.values, MIN_VARIANCE)));
}

/** The site's rows about their own means. */
export function centredRows(rows: SiteRows): SiteRows {
  return rows.where('centred', () => true, 'within');
}

function tasksOf({ loss, cost, targets }: OwnMachine, slicing: PooledSlicing): Task[] {
  if (Array.isArray(targets)) return targets.map((level) => ({ loss, cost, target: { level } }));
  return (targets === 'lvr' ? cutTasks : pairTasks)(slicing, loss, cost);
}

/** The machine on one site's rows, with its own mean, covariance and cuts. Undefined if there is nothing to fit. */
export function ownFit(all: SiteRows, params: OwnFitParams): OwnFit | undefined {
  const { columns, machine, response, solver, maxIterations, ladle } = params;
  const total = all.count;
  if (total <= inputCount(params) + 1) throw new Error('The site has too few rows to fit alone.');
  const slices = ownSlices(all, machine.slicing);
  const { slicing: shared, counts } = slices;
  const freedom = counts.length - 1;
  if (freedom === 0) return undefined;

  const rows = centredRows(all);
  const inputs = params.map && fromRows(params.map);
  const covariance = scaled(unpackTriangle(rows.triangle(columns), columns.length), 1 / total);
  const whitening = inputWhitener(inputs ? congruence(inputs, covariance) : covariance);
  if (whitening.rows === 0) return undefined;
  const map = inputs ? multiply(whitening, inputs) : whitening;
  const slicing = { shared, counts, total, freedom, maxDimension: freedom };
  const tasks = tasksOf(machine, slicing);
  const problem = { features: { columns, map }, tasks, slicing };
  const descents = tasks.map((task) => new Descent(task, startOf(problem, task), solver === 'mm'));
  const own = { rows: total, response: response && { type: 'number' as const, ...response } };

  // A statistic cannot wait, so the site steps the descents itself.
  let active = descents;
  for (let step = 0; step < maxIterations && active.length > 0; step++) {
    const attempts = active.map(({ attempt }) => attempt);
    const sums = machineGradients.compute(rows, taskParamsAt(own, problem, attempts));
    unpackLossSums(problem.features, sums).forEach((each, k) => active[k].observe(each));
    active = active.filter(({ converged }) => !converged);
  }
  const slopes = slopesOf({ points: descents.map(({ point }) => point) });
  const fit = { slopes: multiply(slopes, whitening), converged: active.length === 0, dimension: 0 };
  if (!ladle) return fit;

  // On a site's few rows the slopes overfit and hide their noise, so SIR's test says whether there is any direction.
  const means = multiply(map, kernelFactor(sliceSums(rows, columns, slices), counts, total)).data;
  const tail = chiSquareTail(total * dot(means, means), map.rows * freedom);
  if (tail > ladle.level) return fit;

  const costs = tasks.map(({ cost }) => cost);
  const packed = machineNoise.compute(rows, { ...taskParamsAt(own, problem, descents), costs });
  const gains = descents.map(({ curvature }, k) => costs[k] / (2 + costs[k] * curvature));
  // The ladle never keeps all the features that it is given, so it needs some whose slopes are zero.
  const widened = spreadOver(slopes, range(slopes.cols), slopes.cols + ladle.spare);
  const evidence = { noise: noiseOf(packed, gains, total), tail };
  const { dimension } = scaledLadle({ rows: total, seed: ladle.seed }, widened, evidence, ladle);
  return { ...fit, dimension };
}
