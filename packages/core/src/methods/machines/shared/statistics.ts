import * as z from 'zod';
import { oneFoldSchema } from '../../../data/rows/folds.js';
import { dense, row, stack, triangleLength, type Dense } from '../../../math/linalg/dense.js';
import { crossProduct } from '../../../math/linalg/products.js';
import { powerOfTwoAbove, type Precision } from '../../../protocol/ring.js';
import { COUNTS, defineStatistic, SLOW_STEP } from '../../../protocol/statistic.js';
import { LOSSES } from './losses.js';
import {
  levelOf,
  residualBound,
  sumTasks,
  taskParams,
  tasksAgree,
  weightBound,
  type TaskParams,
  type TaskRows,
  type TaskTerm,
} from './site-tasks.js';

/** Finer than other moments, since a solver stops on gradients near zero. */
const STEP = 1e-15;

/** A power of two, so that rounding in the coefficients seldom changes the ring. */
function precisionFor(bound: number): Precision {
  return { bound: powerOfTwoAbove(bound), step: STEP };
}

/** Gradients at close expectile levels differ mostly by the rows between the two fits, which are about the levels' gap as a share. */
function betweenLevels({ tasks, total, columns }: TaskParams): { rows: number; numbers: number } | undefined {
  const levels = [...new Set(tasks.flatMap(({ target }) => ('level' in target ? [target.level] : [])))].sort(
    (a, b) => a - b,
  );
  if (levels.length < 2) return undefined;
  const gap = Math.min(...levels.slice(1).map((level, k) => level - levels[k]));
  return { rows: gap * total, numbers: columns.length };
}

/** For each task the means of ℓ, of ℓ″, and of ℓ′ (1, x). */
export const machineGradients = defineStatistic({
  name: 'machine-gradients',
  reveals:
    "each classifier's or expectile's mean loss, mean curvature and gradient, at each step; those of close expectiles can together give the rows between them",
  params: taskParams.refine(tasksAgree),
  length: ({ columns, tasks }) => tasks.length * (columns.length + 3),
  precision: (params) => precisionFor(5 * weightBound(params) * residualBound(params) ** 2),
  counting: { iterate: ['coefficients'], smallestGroup: betweenLevels },
  work: ({ columns, tasks }, rows) => rows * tasks.length * (2 * columns.length + SLOW_STEP),
  compute(rows, params) {
    const term: TaskTerm = ({ x }, view) => {
      const slopes = dense(params.tasks.length, x.cols);
      const totals = params.tasks.map((task, k) => {
        const [loss, level, out] = [LOSSES[task.loss], levelOf(task.target), row(slopes, k)];
        const { targets, fitted, weights } = view(k);
        let [value, curvature, slope] = [0, 0, 0];
        for (let i = 0; i < x.cols; i++) {
          if (weights[i] === 0) continue;
          value += weights[i] * loss.value(targets[i], fitted[i], level);
          curvature += weights[i] * loss.curvature(targets[i], fitted[i], level);
          slope += out[i] = weights[i] * loss.slope(targets[i], fitted[i], level);
        }
        return Float64Array.of(value, curvature, slope);
      });
      const products = crossProduct(slopes, x);
      return totals.flatMap((own, k) => [own, row(products, k)]);
    };
    return sumTasks(rows, params, term, params.total);
  },
});

/** For each task the triangle of the mean of ℓ″ a a′, where a = (1, x). */
export const machineHessians = defineStatistic({
  name: 'machine-hessians',
  reveals: "with solver=newton, the covariance matrix weighted by each loss's curvature, at some steps",
  params: taskParams.refine(tasksAgree),
  length: ({ columns, tasks }) => tasks.length * triangleLength(columns.length + 1),
  precision: (params) => precisionFor(5 * weightBound(params)),
  counting: { iterate: ['coefficients'] },
  compute(rows, params) {
    const term: TaskTerm = (block, view) =>
      params.tasks.map(({ loss, target }, k) => {
        const { targets, fitted, weights } = view(k);
        const roots = weights.map((weight, i) =>
          Math.sqrt(weight * LOSSES[loss].curvature(targets[i], fitted[i], levelOf(target))),
        );
        const a = stack(dense(1, roots.length, new Float64Array(roots.length).fill(1)), block.x);
        for (let j = 0; j < a.rows; j++) for (let i = 0; i < a.cols; i++) a.data[j * a.cols + i] *= roots[i];
        return block.triangle(a);
      });
    return sumTasks(rows, params, term, params.total);
  },
});

/** 1 for the rows that lie beyond the jump in the loss's curvature, 0 for the task's other rows, and 2 for the rest. */
function piecesOf({ tasks }: TaskParams, k: number, { targets, fitted, weights }: TaskRows): Uint8Array {
  const { beyond } = LOSSES[tasks[k].loss];
  const pieces = new Uint8Array(weights.length);
  for (let i = 0; i < pieces.length; i++)
    pieces[i] = weights[i] === 0 ? 2 : Number(beyond?.(targets[i], fitted[i]) ?? 0);
  return pieces;
}

/**
 * For each of the first `compared` tasks, the rows that are beyond the jump for just one of it and each task in turn.
 * Then for every task, its rows before the jump and beyond it.
 */
export const machinePieces = defineStatistic({
  name: 'machine-pieces',
  reveals:
    'how many rows lie on each piece of a loss, and how many change piece between fits; for expectiles, roughly how many responses lie below each trial',
  params: taskParams
    .extend({ compared: z.int().nonnegative() })
    .refine((params) => tasksAgree(params) && params.compared <= params.tasks.length),
  length: ({ tasks, compared }) => tasks.length * (compared + 2),
  precision: () => COUNTS,
  compute(rows, params) {
    const { tasks, compared } = params;
    return sumTasks(rows, params, (_block, view) => {
      const [changes, sides] = [dense(compared, tasks.length), dense(tasks.length, 2)];
      const pieces = tasks.map((_, k) => piecesOf(params, k, view(k)));
      pieces.forEach((own, k) => {
        for (const piece of own) if (piece < 2) sides.data[2 * k + piece]++;
        if (k >= compared) return;
        pieces.forEach((other, l) => {
          let count = 0;
          for (let i = 0; i < own.length; i++) count += (own[i] ^ other[i]) & 1;
          changes.data[k * tasks.length + l] = count;
        });
      });
      return [changes, sides];
    });
  },
});

const influenceParams = taskParams.extend({ costs: z.array(z.number().positive()) });
type InfluenceParams = z.infer<typeof influenceParams>;

function costsAgree(params: InfluenceParams): boolean {
  return tasksAgree(params) && params.costs.length === params.tasks.length;
}

/** Tasks by rows: s = ℓ′ + 2 β′x / cost, so that a row adds cost × s x to the objective's gradient in β. */
function influences({ tasks, costs }: InfluenceParams, count: number, view: (k: number) => TaskRows): Dense {
  const out = dense(tasks.length, count);
  tasks.forEach(({ loss, target, coefficients }, k) => {
    const { targets, fitted, weights } = view(k);
    for (let i = 0; i < count; i++) {
      out.data[k * count + i] =
        weights[i] * LOSSES[loss].slope(targets[i], fitted[i], levelOf(target)) +
        (2 * (fitted[i] - coefficients[0])) / costs[k];
    }
  });
  return out;
}

function influenceBound(params: InfluenceParams): number {
  return 3 * (weightBound(params) + 1 / Math.min(...params.costs)) * residualBound(params);
}

/** The triangle, over the tasks, of the mean products of {@link influences}. */
export const machineNoise = defineStatistic({
  name: 'machine-noise',
  reveals: "the covariances of the fits' residuals",
  params: influenceParams.refine(costsAgree),
  length: ({ tasks }) => triangleLength(tasks.length),
  precision: (params) => precisionFor(influenceBound(params) ** 2),
  compute(rows, params) {
    const term: TaskTerm = (block, view) => block.triangle(influences(params, block.x.cols, view));
    return sumTasks(rows, params, term, params.total);
  },
});

/** Tasks by columns: one group's part of the mean of {@link influences} times x. */
export const machineGroupGradients = defineStatistic({
  name: 'machine-group-gradients',
  reveals: "with resampling=groups, each fit's gradient in each of at most 20 groups of rows",
  params: influenceParams
    .extend({ fold: oneFoldSchema })
    .refine((params) => costsAgree(params) && !params.deal),
  length: ({ columns, tasks }) => tasks.length * columns.length,
  precision: (params) => precisionFor(influenceBound(params)),
  compute(all, params) {
    const term: TaskTerm = (block, view) => block.cross(influences(params, block.x.cols, view));
    return sumTasks(all.sample(params.fold), params, term, params.total);
  },
});
